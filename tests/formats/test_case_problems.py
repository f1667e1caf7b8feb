"""Each bad case is refused with its file, its place, the value and what is allowed."""

from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

import hpcstoch
from tests.support.cases import FLOWS, columns, monthly_stages

PAIR = [[1.0, 0.5], [0.5, 1.0]]


def at(column, row, value):
    def change(name, values):
        if name == column:
            values[row] = value
        return values

    return change


def tree_file(case, entities=4):
    keys = {"stage_id": np.arange(12)[:, None, None], "opening_index": np.arange(5)[:, None]}
    return case.table("noise_openings", **keys, entity_index=np.arange(entities), value=0.5)


def external(case, scenarios=(0, 1)):
    ids = np.array(scenarios)[:, None, None]
    return case.source(seed=1, inflow="external").table(
        "external_inflow_scenarios", **case.keys(), scenario_id=ids, value_m3s=1.0
    )


PROBLEMS = {
    "config.json: estimation.max_order is -1; it must be greater than or equal to 0": lambda c: c.edit(
        "config.json", "estimation.max_order", -1
    ),
    "estimation has the unknown key 'max_ordr'; did you mean 'max_order'?": lambda c: c.edit(
        "config.json", "estimation.max_ordr", 2
    ),
    "method is 'clip'; it must be 'none', 'penalty',": lambda c: c.edit(
        "config.json", "modeling.inflow_non_negativity.method", "clip"
    ),
    "training.scenario_source.seed is missing": lambda c: c.source(inflow="out_of_sample"),
    "load.scheme is 'historical'": lambda c: c.source(seed=1, load="historical"),
    "config.json, line 1, column 2: not valid JSON": lambda c: (c.root / "config.json").write_text("{,"),
    "the key 'training' is given twice": lambda c: (c.root / "config.json").write_text(
        '{"training": {}, "training": 1}'
    ),
    "hydros.json: cannot be read": lambda c: (c.root / "system/hydros.json").unlink(),
    "hydros.json: the id 0 is repeated": lambda c: c.edit("system/hydros.json", "hydros.1.id", 0),
    "stages.json: stages[2].num_scenarios is 0": lambda c: c.edit("stages.json", "stages.2.num_scenarios", 0),
    "stages[2].start_date is '03/01/2025'; it must be a date": lambda c: c.edit(
        "stages.json", "stages.2.start_date", "03/01/2025"
    ),
    "stage 1 starts on 2025-01-29, and stage 0 ends on 2025-02-01": lambda c: c.edit(
        "stages.json", "stages.1.start_date", "2025-01-29"
    ),
    "stage 3 has season_id 40, which season_definitions lacks": lambda c: c.edit(
        "stages.json", "stages.3.season_id", 40
    ),
    "stage 3 has season_id 5, but its dates": lambda c: c.edit("stages.json", "stages.3.season_id", 5),
    "past_inflows has hydro_id 9": lambda c: c.edit("initial_conditions.json", "past_inflows.0.hydro_id", 9),
    "inflow_history.parquet, row 7: value_m3s is nan; it must be finite": lambda c: c.change(
        "inflow_history", at("value_m3s", 7, np.nan)
    ),
    "row 7: hydro_id is 9; it must be an id in system/hydros.json (0, 1, 2, 3)": lambda c: c.change(
        "inflow_history", at("hydro_id", 7, 9)
    ),
    "row 4: hydro_id 0 has another observation for the period of 1945-01-15": lambda c: c.change(
        "inflow_history", at("date", 4, date(1945, 1, 15))
    ),
    "is not a readable parquet file": lambda c: c.path("inflow_history").write_text("date,flow"),
    "needs one column 'value_m3s'": lambda c: c.table("inflow_history", hydro_id=0, flow=1.0),
    "column 'hydro_id' has the type string": lambda c: c.table("inflow_history", hydro_id="a", value_m3s=1.0),
    "std_m3s is -1.0; it must be 0 or more": lambda c: c.stats(std=-1.0),
    "has no row for stage_id 0, hydro_id 0 (nor for 3 more)": lambda c: c.stats(first=1),
    "row 1: repeats stage_id 0, hydro_id 0": lambda c: c.stats().change("inflow_seasonal_stats", at("hydro_id", 1, 0)),
    "has no row for stage_id 0, hydro_id 0, lag 2": lambda c: c.coefficients(0.3, 0.1).change(
        "inflow_ar_coefficients", at("lag", 1, 3)
    ),
    "residual_std_ratio is 1.2; it must be above 0 and at most 1": lambda c: c.coefficients(0.3, ratio=1.2),
    "it must be the same on every lag": lambda c: c.coefficients(0.3, 0.1, ratio=[0.8, 0.9]),
    "H0 (id 0) is not stationary: over one cycle its spectral radius is 3.138": lambda c: c.stats().coefficients(1.1),
    "mean is 1.5; it must be from 0 to 1": lambda c: c.wind(mean=1.5),
    "correlation_groups[0].matrix[0][1] is 0.5; the matrix must be symmetric": lambda c: c.correlation(
        default=[("inflow", [0, 1], [[1, 0.5], [0.4, 1]])]
    ),
    "matrix[1][1] is 0.9; the diagonal must be 1": lambda c: c.correlation(
        default=[("inflow", [0, 1], [[1, 0.5], [0.5, 0.9]])]
    ),
    "it must be 3 by 3": lambda c: c.correlation(default=[("inflow", [0, 1, 2], PAIR)]),
    "has the id 8": lambda c: c.correlation(default=[("inflow", [0, 8], PAIR)]),
    "lists inflow 1 again": lambda c: c.correlation(default=[("inflow", [0, 1], PAIR), ("inflow", [1, 2], PAIR)]),
    "mixes the types inflow and load": lambda c: c.correlation(default=[("inflow", [0, 1], PAIR)]).edit(
        "scenarios/correlation.json", "profiles.default.correlation_groups.0.entities.1.type", "load"
    ),
    "schedule[0].profile_name is 'dry'": lambda c: c.correlation({0: "dry"}, default=[]),
    "has no profile; schedule one": lambda c: c.correlation({0: "dry"}, dry=[], wet=[]),
    "has no row for stage_id 0, opening_index 0, entity_index 3": lambda c: tree_file(c, 3),
    "entity_index is 4; it must be the index of a hydro": lambda c: tree_file(c, 5),
    "external_inflow_scenarios.parquet: is missing": lambda c: c.source(seed=1, inflow="external"),
    "scenario_id is 2; it must be counted from 0 with no hole": lambda c: external(c, (0, 2)),
    "need scenarios/inflow_history.parquet": lambda c: (
        c.stats().source(seed=1, inflow="historical").path("inflow_history").unlink()
    ),
}


@pytest.mark.parametrize("message", PROBLEMS)
def test_problem_is_named(make_case, fresh, message):
    case, out = make_case(), fresh()
    PROBLEMS[message](case)
    with pytest.raises(hpcstoch.InputError) as caught:
        hpcstoch.simulate(case, out)
    assert message in str(caught.value)
    assert not out.exists()
    assert set(caught.value.problems) <= set(hpcstoch.validate(case).errors)


def test_validate_lists_every_problem_in_one_pass(make_case):
    stages = [*monthly_stages(2), (date(2025, 3, 1), date(2025, 3, 8), 2), (date(2025, 3, 8), date(2025, 4, 1), 2)]
    case = make_case(stages=stages).stats(std=-1.0).edit("stages.json", "stages.0.season_id", 77)
    case.edit("config.json", "estimation.order_selection", "best").change(
        "inflow_history", at("date", 4, date(1945, 1, 2))
    )
    case.correlation(default=[("inflow", [0, 8], PAIR)])
    found = hpcstoch.validate(case)
    wanted = ["'best'", "rule 27", "rule 29", "rule 31", "std_m3s is -1.0", "has the id 8"]
    assert [sum(text in error for error in found.errors) for text in wanted] == [1] * 6
    assert len(found.errors) == 6
    assert "no stage has season 3, 4, 5, 6, 7, 8, 9, 10, 11 (rule 30)" in found.warnings[0]


def test_a_season_with_no_history_is_a_warning_where_statistics_are_supplied(make_case):
    flows = FLOWS.copy()
    flows[6::12] = np.nan
    found = hpcstoch.validate(make_case(flows=flows).stats())
    assert found.ok
    assert "no observations in season 6 (rule 28)" in found.warnings[0]
    assert not hpcstoch.validate(make_case(flows=flows)).ok
    found = hpcstoch.validate(external(make_case(flows=flows)))
    assert found.ok
    assert not any("rule 28" in warning for warning in found.warnings)


def test_a_misspelt_key_beside_the_solvers_own_is_a_warning(make_case):
    found = hpcstoch.validate(make_case().edit("config.json", "training.tree_sed", 1))
    assert found.ok
    assert "'tree_sed' is ignored; did you mean 'tree_seed'?" in found.warnings[0]


def test_order_of_rows_and_entries_and_the_layout_do_not_matter(simulate, make_case):
    plain, shuffled = simulate(make_case().loads(), residual_std="implied"), make_case(new=True).loads()
    order = np.random.default_rng(0).permutation(FLOWS.size)
    shuffled.change("inflow_history", lambda name, values: values[order])
    for position, hydro in enumerate([2, 0, 3, 1]):
        shuffled.edit("system/hydros.json", f"hydros.{position}.id", hydro).edit(
            "system/hydros.json", f"hydros.{position}.name", f"H{hydro}"
        )
    (shuffled.root / "config.json").write_bytes(b"\xef\xbb\xbf" + (shuffled.root / "config.json").read_bytes())
    assert simulate(shuffled).digests == plain.digests


@pytest.mark.parametrize("new", [False, True])
def test_a_supplied_tree_is_used_as_it_is(simulate, make_case, new):
    case = tree_file(make_case(new=new)).change(
        "noise_openings", lambda n, v: np.sin(np.arange(240)) if n == "value" else v
    )
    if new:
        assert "is not used, as in Cobre 0.18" in simulate(case).warnings[0]
        case.source(openings={"source": "file"})
    result = simulate(case, max_order=0, non_negativity="none")
    np.testing.assert_array_equal(result.read("/tree/noise").ravel(), columns(case.path("noise_openings"))["value"])
    noise = (result.read("/scenarios/inflow") - result.read("/par/mean")) / result.read("/par/std")
    assert abs(noise[:, :, None] - result.read("/tree/noise").reshape(12, 5, 4)).max(axis=3).min(axis=2).max() < 1e-12
    assert "because the option openings asks for a new tree" in simulate(case, openings=2).warnings[0]


def test_a_bad_key_does_not_hide_the_problems_that_depend_on_its_file(make_case):
    case = (
        make_case(new=True)
        .edit("stages.json", "stages.3.num_openings", 0)
        .edit("stages.json", "stages.1.season_id", 44)
    )
    case.change("inflow_history", at("hydro_id", [0, 5], [9, 0])).change("load_seasonal_stats", at("stage_id", 0, 99))
    errors = hpcstoch.validate(case).errors
    wanted = ["num_openings is 0", "rule 27", "hydro_id is 9", "rule 31", "stage_id is 99"]
    assert ([sum(text in error for error in errors) for text in wanted], len(errors)) == ([1] * 5, 5)


DOUBTS = {
    "row 7: -9999 is read as a flow": lambda c: c.change("inflow_history", at("value_m3s", 7, -9999)),
    "scenario_source is not read here": lambda c: c.edit("stages.json", "scenario_source", {"seed": 1}),
    "historical_years has no effect": lambda c: c.source(historical_years=[1950]),
    "num_scenarios is 0": lambda c: c.edit("config.json", "simulation.num_scenarios", 0),
    "the highest order, 0, has no effect": lambda c: c.coefficients(0.3).edit("config.json", "estimation.max_order", 0),
    "reach into the study": lambda c: c.edit(
        "initial_conditions.json",
        "recent_observations",
        [{"hydro_id": 0, "start_date": "2024-12-20", "end_date": "2025-01-05", "value_m3s": 1}],
    ),
}


@pytest.mark.parametrize("message", DOUBTS)
def test_what_is_ignored_or_doubtful_is_a_warning(make_case, message):
    case = make_case()
    DOUBTS[message](case)
    found = hpcstoch.validate(case)
    assert found.ok
    assert sum(message in warning for warning in found.warnings) == 1


def test_dates_with_a_time_zone_are_local_dates(fit, make_case):
    case = make_case()
    table = pq.read_table(case.path("inflow_history"))
    zoned = pc.assume_timezone(table["date"].cast(pa.timestamp("s")), "+01:00")
    pq.write_table(table.set_column(1, "date", zoned), case.path("inflow_history"))
    assert fit(case).digests == fit(make_case()).digests


def test_a_supplied_tree_needs_no_history_whatever_its_method(tree, make_case):
    case = tree_file(make_case(flows=None, hydros=4, method="historical_residuals", openings=9).stats())
    result = tree(case)
    assert result.read("/tree/noise").shape == (60, 4)
    assert "fewer openings than stages.json declares" in result.warnings[0]

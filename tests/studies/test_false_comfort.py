"""Answers that could mislead are withheld or explained, and nothing that the user wrote is dropped in silence."""

import numpy as np
import pandas as pd
import pytest

import hpcstoch
from hpcstoch.studies.functions import summary_lines
from tests.support.cases import DAILY, DELAWARE, FLOWS
from tests.support.known import in_months
from tests.support.monthly import write_monthly
from tests.support.options import tiny
from tests.support.reservoir import needed

ONE_CLIMATE = {"scale_mean": 1, "scale_cv": 1}


def record_of(flows):
    return hpcstoch.read_record(flows, dates="1901-01")


def steady_river():
    random = np.random.default_rng(3)
    return record_of(in_months(random, random.normal(100, 8, 80)))


def said(result, words):
    return [text for text in result.warnings if words in text]


def surface(result):
    return pd.read_parquet(result.path / "stress/surface.parquet")


def test_an_endless_drought_has_no_return_period(fresh, drought):
    size = {"sequences": 20, "years": 1000}
    result = hpcstoch.stress(steady_river(), fresh(), scale_mean=[0.7, 0.8, 1], scale_cv=1, **size)
    rows, lines = surface(result), "\n".join(summary_lines(result))
    assert rows[["return_period_years", "low", "high", "risk"]].isna().sum(axis=1).tolist() == [4, 4, 0]
    assert "falls by 20 %, such droughts run together" in lines and "does not double" not in lines
    assert "no return period is given for 2 climates" in lines and not said(result, "was so severe")
    figures = result.plot()
    assert [text.get_text() for text in figures["surface"].axes[0].texts].count("endless") == 2
    assert "run together" in figures.captions["surface"]

    alone = drought(steady_river(), scale_mean=0.8, **size)
    events = pd.read_parquet(alone.path / "drought/events.parquet")
    share = events.duration[events.severity >= rows.severity[1]].sum() / 20_000
    assert rows.time_in_drought[1] == share > 0.99
    assert "has no return period" in next(summary_lines(alone)) and said(alone, "run together")


@pytest.mark.parametrize("severity", [5, 400, 2000])
def test_a_drier_climate_never_looks_safer(fresh, severity):
    means = np.arange(0.6, 1.31, 0.05).round(2)
    result = hpcstoch.stress(DELAWARE, fresh(), scale_mean=means, scale_cv=1, severity=severity, sequences=10)
    periods = surface(result).set_index("scale_mean").return_period_years.dropna()
    assert periods.is_monotonic_increasing and 1.0 in periods


@pytest.mark.quick_cases(2)
@pytest.mark.parametrize("framework", ["copula", "PAR", "MF-2.1", "kirsch"])
def test_one_slightly_negative_month_changes_little(fresh, framework):
    flows, found = FLOWS[:, 2:3] ** 1.5, []
    for lowest in (0.0, -0.001):
        flows[100] = lowest
        options = {"framework": framework, "scale_cv": 1.4, "yields": "30%", "sequences": 200, "refits": 0}
        found.append(hpcstoch.storage(record_of(flows), fresh(), **options).summary["frameworks"][framework])
    assert found[1]["storage"][0][0][3][0] == pytest.approx(found[0]["storage"][0][0][3][0], rel=0.03)


@pytest.mark.slow
def test_the_change_of_variation_has_no_jump_as_flows_turn_negative(generate):
    tails = []
    for shift in np.linspace(0.1, 1.6, 16):
        options = {"framework": "copula", "sequences": 100, "format": "hdf5"}
        plain, changed = (generate(record_of(FLOWS[:, 2:3] - shift), scale_cv=cv, **options) for cv in (1, 1.4))
        assert changed.summary["climate"]["copula"] == pytest.approx({"mean": 1, "cv": 1.4}, rel=0.02)
        tails.append(np.quantile(changed["/flows/monthly"], 0.02) - np.quantile(plain["/flows/monthly"], 0.02))
    assert abs(np.diff(tails)).max() < 0.45 * np.ptp(tails)


def study_file(folder, study, *lines, source=DELAWARE):
    (folder / "s.toml").write_text("\n".join([f'study = "{study}"', f'input = "{source}"', *lines]))
    return folder / "s.toml"


def test_stress_takes_the_step_of_a_storage_file_and_names_what_it_leaves(tmp_path, fresh):
    keys = ['timestep = "daily"', "capacity = [1500]", 'yield = "80%"', "sequences = 20", "years = 5"]
    path = study_file(tmp_path, "storage", *keys, "scale_mean = 0.8", "refits = 0", source=DAILY)
    result = hpcstoch.stress(path, fresh(), scale_cv=1)
    assert (result.manifest["settings"]["timestep"], surface(result).risk.min()) == ("daily", 1)
    assert said(result, "`stress` does not use its scale_mean, refits")
    back = hpcstoch.storage(study_file(tmp_path, "stress", *keys, source=DAILY), fresh(), refits=0)
    assert (back.manifest["settings"]["timestep"], said(back, "does not use")) == ("daily", [])


def test_every_reader_of_a_study_file_names_the_keys_that_it_leaves(tmp_path, fresh, caplog):
    path = study_file(tmp_path, "simulate", "seed = 4", "max_order = 1", "scenarios = 3", "stages = 2")
    assert said(hpcstoch.tree(path, fresh()), "`tree` does not use its seed, scenarios")
    assert said(tiny("generate", path, fresh()), "does not use its max_order, scenarios, stages")
    assert not said(hpcstoch.run(path, fresh()), "does not use")
    path = study_file(tmp_path, "generate", "scale_mean = 0.8", "years = 3", "seed = 1", "history_years = [1950, 1990]")
    assert said(hpcstoch.fit_model(path), "`fit_model` does not use its scale_mean, years")
    assert said(hpcstoch.validate(path, study="regimes"), "does not use its scale_mean, years")
    hpcstoch.read_record(path)
    assert "`read_record` does not use its scale_mean, years, seed, history_years" in caplog.text
    assert said(hpcstoch.StochasticLayer(path), "this layer has the record's")


@pytest.mark.parametrize("text", ["4,020", "1,200", "12,500hm3", "1,200,000", "500,1,200", "1,500,2,500", "5,1,020"])
def test_a_number_with_commas_is_refused(command, text):
    for study, flag in (("storage", "--capacity"), ("stress", "--yield"), ("drought", "--severity")):
        status, _, error = command(study, DELAWARE, flag, text)
        assert (status, "commas between its thousands" in error) == (2, True), error


@pytest.mark.parametrize("text", ["50,60", "1000,200", "100, 200", "10,50,100", "50%,100%", "0.5,100", "20,1200"])
def test_a_plain_list_is_taken(command, text):
    assert command("storage", DELAWARE, "--yield", text, "--sequences", 2, "--years", 2, "--refits", 0)[0] == 0
    assert len(hpcstoch.open_result("hpcstoch-results").manifest["settings"]["yields"][0]) == text.count(",") + 1


def test_a_repeated_flag_adds_to_a_list_or_is_named(command):
    words = ["--scale-mean", 0.8, "--scale-mean", 0.9, "--sites", "USGS-01434000", "--sites", "USGS-01440000"]
    status, _, warned = command("stress", DELAWARE, *words, "--scale-cv", 1, "--sequences", 9, "--sequences", 2)
    settings = hpcstoch.open_result("hpcstoch-results").manifest["settings"]
    assert (status, settings["scale_mean"], len(settings["sites"]), settings["sequences"]) == (0, [0.8, 0.9], 2, 2)
    assert "--sequences is given 2 times, and only the last, 2, is used" in warned
    assert "has 2 factors" in command("storage", DELAWARE, *words, "-o", "other")[2]


def test_twelve_factors_are_said_to_be_climates(fresh):
    assert said(tiny("stress", DELAWARE, fresh(), scale_mean=np.linspace(0.9, 1.1, 12)), "12 climates here")
    assert not said(tiny("stress", DELAWARE, fresh()), "12 climates")


def test_a_model_from_python_has_the_verdict_of_generate(generate):
    record = record_of((FLOWS[:, 2:3] - 2).clip(0))
    model, verdict = hpcstoch.fit_model(record, framework="PAR"), "the record rejects it"
    assert said(model, verdict) == said(generate(record, framework="PAR", sequences=2), verdict) != []
    assert said(generate(model, sequences=2), verdict) == said(model, verdict)


def test_generate_says_that_it_is_no_forecast(command):
    printed = command("generate", DELAWARE, "--sequences", 2)[1]
    assert "from 2025-01, are only labels" in printed and "ignores the recent flows" in printed


def test_a_record_that_ends_in_deficit(fresh):
    flows = FLOWS[:, 3:].copy()
    assert not said(tiny("storage", record_of(flows), fresh(), yields=250), "ends in deficit")
    flows[:24], flows[-36:] = 0.3 * flows[:24], 0.3 * flows[-36:]
    (text,) = said(tiny("storage", record_of(flows), fresh(), yields=250, capacity=3000), "ends in deficit")
    twice, once = (float(f"{needed(np.tile(flows[:, 0], passes), 250):.3g}") for passes in (2, 1))
    assert f"needs {twice:,.0f} flow-months, not {once:,.0f} flow-months" in text and "firm yield" in text


def test_a_yield_over_a_changed_climates_mean(fresh):
    def warned(study, **options):
        return said(tiny(study, DELAWARE, fresh(), yields="80%", severity=None, **options), "not under the mean")

    assert "changed climate (× 0.8, 0.7)" in warned("stress", scale_mean=[0.7, 0.8, 0.9])[0]
    for factors, count in ((0.75, 1), (0.85, 0), ([0.5] * 6 + [1.15] * 6, 1), ([1] * 6 + [0.55] * 6, 0)):
        result = tiny("storage", DELAWARE, fresh(), yields="80%", scale_mean=factors)
        assert len(said(result, "mean flow of the changed climate")) == count, factors


def test_a_share_of_a_negative_mean_is_no_reservoir(fresh):
    with pytest.raises(hpcstoch.InputError, match="mean flow that is below 0"):
        tiny("storage", write_monthly(fresh(), FLOWS[:, 2:3] - 5), fresh(), yields=1, capacity="50%")


@pytest.mark.parametrize("options", [{}, {"analysis": "storage"}])
def test_too_many_sequences_are_refused_at_once(fresh, options):
    with pytest.raises(hpcstoch.InputError, match=r"over the limit|of memory"):
        hpcstoch.stress(DELAWARE, fresh(), sequences=2 * 10**9, capacity=(options and ["1%"] * 50) or None, **options)

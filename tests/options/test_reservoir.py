"""A real reservoir, against months worked by hand, a plain recount and Pywr; and the user's units."""

import numpy as np
import pandas as pd
import pytest

import hpcstoch
from hpcstoch.analyses.storage.operation import Rules, operate
from hpcstoch.core.amounts import Amount, ReportUnits
from tests.support.cases import DAILY, DELAWARE
from tests.support.options import pins
from tests.support.reservoir import OLD_PANDAS_CALLS, by_hand, in_pywr

BOTH, SITE, HM3 = ["storage", "stress"], "USGS-01440000", 365.25 / 12 * 0.0864
FLOWS = {"units": "m3/s", "sequences": 20, "years": 20, "water_year_start": 10, "predictive": False}
DEPTHS, RELEASE = [10, 20, 40, 80, 120, 160, 180, 150, 100, 60, 30, 10], [0.2] * 5 + [0.5] * 4 + [0.2] * 3
LEVELS = [0.6] * 6 + [0.4] * 6
LAKE = {"at": SITE, "capacity": "40hm3", "dead": "4GL", "release": RELEASE, "evaporation": DEPTHS, "initial": "60%"}
LAKE |= {
    "area": ["0hm3:0km2", "10hm3:300ha", "100%:6"],
    "restrict": [",".join(f"{100 * x:g}%" for x in LEVELS) + ":10%", "20%:25%"],
}


def table(result, name):
    return pd.read_parquet(result.path / f"storage/{name}.parquet")


def events(flows, demand, capacity=40):
    """Give [sequence, year, event] for the reservoir LAKE, whose volumes are worked in hm³."""

    def loss(month, volume):
        return DEPTHS[month] / 1000 * np.interp(volume, [0, 10, 40], [0, 3, 6])

    rules = {
        "dead": 4,
        "release": np.multiply(RELEASE, HM3),
        "loss": loss,
        "initial": 0.6,
        "restrict": [(LEVELS, 0.1), (0.2, 0.25)],
    }
    found = [by_hand(HM3 * one, (9 + np.arange(len(one))) % 12, capacity, HM3 * demand, **rules)[1] for one in flows]
    return np.reshape(found, (len(flows), -1, 12, 3)).any(axis=2)


def test_months_worked_by_hand_whose_water_balances():
    """The live storage is 100 and starts at 50. The area is a tenth of the storage, and each unit of it loses 0.5.

    1. 50 + 10 − 3 − 5 − 30 = 22.   2. Under 40, so the demand is halved: 22 + 0 − 1.6 − 5 − 15 = 0.4.
    3. 0.4 + 10 − 0.52 − 5 leaves 4.88 of the 15.   4. 0 + 200 − 0.5 − 5 − 15 = 179.5, of which 79.5 spills.
    """
    one = np.ones(1)
    rules = Rules(
        10.0, 0.5, 5 * one, 0.5 * one, np.array([0.0, 110]), np.array([0.0, 11]), 0.4 * one[None], 0.5 * one[None]
    )
    storage, lacking, restricted = operate(np.array([10.0, 0, 10, 200]), 30 * one, np.zeros(4, np.int64), 110.0, rules)
    np.testing.assert_allclose(
        [storage, lacking, restricted], [[22, 0.4, 0, 100], [0, 0, 10.12, 0], [0, 1, 1, 1]], atol=1e-12
    )
    assert 50 + 220 - (3 + 1.6 + 0.52 + 0.5) - 4 * 5 - (75 - lacking.sum()) - 79.5 == pytest.approx(storage[-1])


@OLD_PANDAS_CALLS
def test_it_is_the_same_reservoir_in_pywr():
    flows, one, table = np.random.default_rng(0).lognormal(2, 0.9, 3000), np.ones(1), ([0.0, 30, 100], [0.0, 15, 30])
    rules = Rules(10.0, 0.7, one, 0.03 * one, *map(np.array, table), 0.4 * one[None], 0.2 * one[None])
    ours = operate(flows, 9.5 * one, np.zeros(len(flows), np.int64), 100.0, rules)
    (model := in_pywr(flows, 100.0, 9.5, 10.0, 1.0, 0.03, *table, 0.7, 0.4, 0.2)).run()
    np.testing.assert_allclose(10 + ours.storage, model.recorders["lake"].data[:, 0], atol=1e-7)
    assert ours.lacking.any() and model.recorders["spill"].data.any()


@pins(BOTH, "dead", "release", "evaporation", "area", "initial", "restrict", "target")
def test_every_figure_is_a_recount(fresh, generate):
    flows, options = generate(DELAWARE, **FLOWS)["/flows/monthly"][:, :, 2], LAKE | FLOWS | {"yields": "2m3/s"}
    options["target"] = ["failure=1in50", "restriction_1=1in2"]
    result, found = hpcstoch.storage(DELAWARE, fresh(), refits=0, **options), events(flows, 2)
    service = table(result, "service")
    assert service.event.tolist() == ["failure", "restriction_1", "restriction_2"] and found[..., 0].any()
    np.testing.assert_allclose(service[["annual_chance", "life_chance"]].T, [found.mean((0, 1)), found.any(1).mean(0)])
    assert table(result, "supply").reliability_annual.iloc[-1] == pytest.approx(1 - found[..., 0].mean())
    firm, required = table(result, "firm_yields").firm_yield[3], table(result, "required").storage_hm3[3]
    assert [events(flows[3:4], firm * x)[..., 0].any() for x in (0.9999, 1.0001)] == [False, True]
    assert [events(flows[3:4], 2, required * x)[..., 0].any() for x in (0.9999, 1.0001)] == [True, False]
    (solved,) = table(result, "solution").to_dict("records")
    at, above = (events(flows, solved["yield"] * x).mean((0, 1))[:2] <= [1 / 50, 1 / 2] for x in (1, 1.01))
    assert at.all() and not above[service.event.tolist().index(solved["binding"])]
    page = hpcstoch.write_report(result).read_text()
    assert f"has a chance of {100 * found.any(1).mean(0)[0]:.2g} %" in page and "960 mm a year" in page
    stressed = hpcstoch.stress(DELAWARE, fresh(), scale_mean=1, scale_cv=1, **options)
    (row,) = pd.read_parquet(stressed.path / "stress/surface.parquet").to_dict("records")
    expected = [service.life_chance[0], service.annual_chance[2], solved["yield"]]
    assert [row["risk"], row["annual_chance_restriction_2"], row["service_yield"]] == expected
    assert "4 hm3 of dead storage" in hpcstoch.write_report(stressed).read_text()


def test_flags_that_change_nothing_give_the_lossless_figures_and_the_predictive_ones_are_beside(fresh):
    options = {"at": SITE, "capacity": "40%", "yields": ["60%", "80%"], "sequences": 30, "years": 20, "refits": 0}
    plain, searched, predictive = (
        hpcstoch.storage(DELAWARE, fresh(), **options | more)
        for more in ({}, {"initial": "100%"}, {"predictive": True})
    )
    for name in ("required", "firm_yields", "service", "supply"):
        pd.testing.assert_frame_equal(table(plain, name), table(searched, name), rtol=1e-5, atol=1e-4)
    assert table(plain, "service").predictive.tolist() == table(predictive, "service").annual_chance.tolist()
    assert "Left out: dead storage, evaporation, a required release" in hpcstoch.write_report(plain).read_text()


@pytest.mark.parametrize("timestep", ["monthly", "annual", "daily"])
@pytest.mark.quick_cases(2)
def test_a_full_lake_loses_its_area_times_the_depth_at_any_step(fresh, timestep):
    """So large a lake hardly falls, and its evaporation of 1 m from 10 km² then takes 10 hm³ a year from its yield."""
    options = {"capacity": "100000hm3", "units": "m3/s", "sequences": 2, "years": 4, "refits": 0, "predictive": False}
    losses = {"evaporation": "1m/year", "area": ["0%:1000ha", "100%:1000ha"]}
    source, options = DAILY if timestep == "daily" else DELAWARE, options | {"timestep": timestep, "initial": "0.1%"}
    firm = [
        table(hpcstoch.storage(source, fresh(), **options | more), "firm_yields").firm_yield for more in ({}, losses)
    ]
    np.testing.assert_allclose(12 * HM3 * (firm[0] - firm[1]), 10, 0.005)


def test_one_area_is_that_of_a_cone(outlook):
    lake = {"at": SITE, "units": "m3/s", "capacity": "80hm3", "yields": "1m3/s", "initial": "12.5%", "months": 1}
    dry, wet = (outlook(**lake | more).read("/outlook/storage") for more in ({"evaporation": 200, "area": 20}, {}))
    np.testing.assert_allclose(HM3 * (wet - dry), 0.2 * 20 / 4)


@pytest.mark.parametrize(
    ("text", "kind", "size"),
    [
        ("1036kaf", "volume", 1277.887),
        ("500 GL", "volume", 500),
        ("2.5MAF", "volume", 3083.705),
        ("60ML/day", "flow", 0.694444),
        ("724kaf/year", "flow", 28.29876),
        ("100cfs", "flow", 2.831685),
        ("9000acres", "area", 36.42171),
        ("36in/year", "depth", 76.2),
    ],
)
def test_amounts(text, kind, size):
    found = Amount.of(text, kind)
    assert found.number * found.size == pytest.approx(size, 1e-6)
    assert Amount.of(text, "flow" if kind != "flow" else "volume") is None


def test_one_report_unit_brings_its_partner():
    named = {text: tuple(unit.name for unit in ReportUnits.of(text)) for text in ("af", "cfs", "ML", "GL/year", "m3/s")}
    assert list(named.values()) == [
        ("af/year", "af"),
        ("cfs", "af"),
        ("ML/day", "ML"),
        ("GL/year", "GL"),
        ("m3/s", "hm3"),
    ]


def test_a_bare_number_is_advised_in_the_records_own_unit(fresh, drought):
    size = {"sequences": 2, "years": 20, "refits": 0, "predictive": False, "at": SITE}
    warnings = " ".join(hpcstoch.storage(DELAWARE, fresh(), units="af", capacity=1036000, yields=5, **size).warnings)
    assert "write 1036000af" in warnings and "the like of 5af/month" in warnings
    assert (
        "multiply by 12"
        in hpcstoch.write_report(hpcstoch.storage(DELAWARE, fresh(), timestep="annual", **size)).read_text()
    )
    settings = drought(DELAWARE, units="m3/s", threshold="86.4ML/day", severity="31.5576GL", **size).manifest[
        "settings"
    ]
    assert [*settings["threshold"], *settings["severity"]] == pytest.approx([1, 1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dead": "50hm3"}, "leaves no live storage"),
        ({"dead": "10%", "capacity": None}, "is a share of a reservoir"),
        ({"evaporation": 100}, "need each other"),
        ({"evaporation": 1400, "area": 5}, "write the like of 1400mm/year"),
        ({"evaporation": [1, 2], "area": 5}, "give one, or 12"),
        ({"evaporation": 90, "area": ["9hm3:2", "3hm3:5"]}, "must rise"),
        ({"initial": "0.6"}, "from 0% to 100%"),
        ({"restrict": "40%"}, "a level and a cut"),
        ({"target": "restriction_1=1in20"}, "the events are failure"),
        ({"yields": "5hm3"}, "or a flow such as"),
        ({"units": None}, "needs the record's units"),
        ({"report_units": "feet"}, "must be a volume such as af"),
    ],
)
def test_refusals(fresh, options, message):
    with pytest.raises(hpcstoch.InputError, match=message):
        hpcstoch.storage(DELAWARE, fresh(), **{"units": "m3/s", "capacity": "40hm3"} | options)

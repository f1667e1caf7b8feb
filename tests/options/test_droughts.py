"""The options that define a drought, on a record whose droughts are worked by hand."""

import numpy as np
import pandas as pd
import pytest

import hpcstoch
from tests.support.cases import DELAWARE, FLOWS
from tests.support.monthly import ensemble, write_monthly
from tests.support.options import pins

pytestmark = pytest.mark.quick_cases(1)

DROUGHT, SMALL = ["drought"], {"sequences": 3, "years": 40}
DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


@pytest.fixture
def table(fresh):
    """From 1901 to 1930 the flow is 100 or a little more, but for five months, and 1904 has a gap."""
    flows = 100.0 + np.random.default_rng(0).integers(0, 3, (30, 12))
    for (year, month), flow in {(1910, 11): 40, (1910, 12): 30, (1911, 3): 45, (1913, 6): 4, (1920, 2): 70}.items():
        flows[year - 1901, month - 1] = flow
    flows[3, 4] = np.nan
    return write_monthly(fresh(), flows.reshape(-1, 1))


def listed(result):
    """(year, month, duration, severity) of the record's droughts."""
    rows = pd.read_parquet(result.path / "drought/record.parquet")[["year", "month", "duration", "severity"]]
    return [tuple(row) for row in rows.round(9).to_numpy().tolist()]


def recounted(deficit, pool):
    """(start, duration, severity), step by step."""
    events = []
    for step in np.flatnonzero(deficit > 0):
        if events and step - sum(events[-1][:2]) <= pool:
            events[-1][1:] = step + 1 - events[-1][0], events[-1][2] + deficit[step]
        else:
            events.append([step, 1, deficit[step]])
    return events


def assert_generated_events(result, deficits, pool=0):
    events = pd.read_parquet(result.path / "drought/events.parquet")[["start", "duration", "severity"]]
    assert len(events) > 3
    np.testing.assert_allclose(events, [row for one in deficits for row in recounted(one.ravel(), pool)], atol=1e-8)


@pins(DROUGHT, "threshold", "timestep", "pool")
@pytest.mark.parametrize(
    ("pool", "expected"),
    [
        (0, [(1910, 11, 2, 30), (1911, 3, 1, 5), (1913, 6, 1, 46)]),
        (1, [(1910, 11, 2, 30), (1911, 3, 1, 5), (1913, 6, 1, 46)]),
        (2, [(1910, 11, 5, 35), (1913, 6, 1, 46)]),
        (26, [(1910, 11, 32, 81)]),
    ],
)
def test_monthly_droughts_and_their_pooling(drought, table, pool, expected):
    assert listed(drought(table, threshold=50, timestep="monthly", pool=pool, **SMALL)) == expected


@pytest.mark.parametrize("timestep", ["annual", "monthly"])
def test_generated_droughts_are_pooled_too(drought, generate, table, timestep):
    flows = ensemble(generate(table, **SMALL))[..., 0]
    deficits = 100 - (flows if timestep == "monthly" else flows.mean(axis=2))
    assert_generated_events(drought(table, threshold=100, timestep=timestep, pool=2, **SMALL), deficits, 2)


@pytest.mark.parametrize("start", [1, 4, 10, 12])
def test_twelve_thresholds_start_in_january_whatever_the_water_year(drought, generate, table, start):
    threshold = [0, 75, 0, 0, 0, 5, 0, 0, 0, 0, 0, 33]
    result = drought(table, threshold=threshold, water_year_start=start, **SMALL)
    assert listed(result) == [(1910, 12, 1, 3), (1913, 6, 1, 1), (1920, 2, 1, 5)]
    high, flows = np.arange(95.0, 107.0), ensemble(generate(table, water_year_start=start, **SMALL))[..., 0]
    result = drought(table, threshold=high, water_year_start=start, **SMALL)
    assert_generated_events(result, high[(start - 1 + np.arange(12)) % 12] - flows)


@pytest.mark.parametrize(("start", "years"), [(1, [1910, 1913]), (6, [1911, 1914]), (10, [1911, 1913])])
def test_an_annual_drought_is_dated_by_the_year_in_which_its_water_year_ends(drought, table, start, years):
    result = drought(table, threshold=95, water_year_start=start, **SMALL)
    assert [row[:3] for row in listed(result)] == [(year, 0, 1) for year in years]
    assert result.summary["record"]["year"] == years[0]


@pytest.mark.parametrize("threshold", ["mean", "90%", "monthly", "90%monthly"])
def test_thresholds_from_the_complete_years(drought, table, threshold):
    flows = pd.read_csv(table, index_col=0).to_numpy()[3:-9].reshape(-1, 12)
    means = flows[~np.isnan(flows).any(axis=1)].mean(axis=0)
    expected = (0.9 if "%" in threshold else 1.0) * (means if "monthly" in threshold else means.mean(keepdims=True))
    result = drought(table, threshold=threshold, water_year_start=4, extend="none", **SMALL)
    np.testing.assert_allclose(result.manifest["settings"]["threshold"], expected)


@pins(DROUGHT, "system")
@pytest.mark.parametrize("start", [1, 4, 10])
def test_a_demand_starts_in_january_whatever_the_water_year(drought, generate, table, tmp_path, start):
    """A flow of q makes q MW, which is q·0.744 GWh in 31 days, q·0.72 in 30 and q·0.672 in February."""

    def run(demand, **options):
        text = (
            f'demand_gwh = {demand}\n[stations]\nDam = {{ inflows = ["s0"], factor = 1 }}\n[events]\nmerge_months = 30'
        )
        (tmp_path / "system.toml").write_text(text)
        return drought(table, system=tmp_path / "system.toml", water_year_start=start, **SMALL, **options)

    demand = [0, 50, 0, 0, 0, 3, 0, 0, 0, 0, 0, 25]
    assert listed(run(demand, pool=0)) == [(1910, 12, 1, 2.68), (1913, 6, 1, 0.12), (1920, 2, 1, 2.96)]
    result = run(demand)
    assert listed(result) == [(1910, 12, 31, 2.8), (1920, 2, 1, 2.96)]
    months, operation = result.read("/drought/record/months"), result.read("/drought/record/operation")
    assert months[operation[:, -1] > 0].tolist() == [[1910, 12], [1913, 6], [1920, 2]]

    high, calendar = np.round(DAYS * 0.024 * np.arange(95, 107), 3), (start - 1 + np.arange(12)) % 12
    energy = ensemble(generate(table, water_year_start=start, **SMALL))[..., 0] * 0.024 * DAYS[calendar]
    assert_generated_events(run(high.tolist(), pool=0), high[calendar] - energy)


@pins(DROUGHT, "severity")
def test_the_return_period_of_a_severity_that_is_asked_for(drought, table):
    """The third worst of n droughts in 120 years returns every (120/n)·(n + 1)/3 years."""
    events = np.sort(drought(table, **SMALL).read("/drought/MF-2.1/events/severity"))
    ((years, _, _),) = drought(table, severity=events[-3], **SMALL).summary["frameworks"]["MF-2.1"]["asked"]
    assert years == pytest.approx(120 / len(events) * (len(events) + 1) / 3)


@pins(DROUGHT, "at")
@pytest.mark.parametrize("framework", ["MF-2.1", "copula"])
def test_the_droughts_of_a_site_come_from_the_model_of_all(drought, generate, framework):
    options, record = SMALL | {"framework": framework}, FLOWS.reshape(-1, 12, 4).mean(axis=1)
    flows, each = ensemble(generate(DELAWARE, **options)).mean(axis=2), drought(DELAWARE, at="each", **options)
    events = pd.read_parquet(each.path / "drought/events.parquet")
    for k, (site, found) in enumerate(each.summary["sites"].items()):
        one = drought(DELAWARE, at=site, **options)
        assert_generated_events(one, record[:, k].mean() - flows[..., k])
        worst = max(severity for _, _, severity in recounted(record[:, k].mean() - record[:, k], 0))
        assert one.summary["record"]["severity"] == pytest.approx(worst)
        assert found == {name: one.summary[name] for name in found}
        assert (events.site == site).sum() == found["frameworks"][framework]["events"]
    with pytest.raises(hpcstoch.InputError, match="USGS-01434000"):
        drought(DELAWARE, at="USGS-0143400", **options)


@pins(DROUGHT, "refits")
def test_refits_add_the_sampling_interval_and_change_nothing_else(drought):
    results = [drought(DELAWARE, sequences=20, refits=refits) for refits in (0, 2, 20)]
    none, few, more = (pd.read_parquet(result.path / "drought/return_periods.parquet") for result in results)
    sampling = ["sampling_low", "sampling_high"]
    assert none[sampling].isna().all(axis=None)
    pd.testing.assert_frame_equal(none.drop(columns=sampling), more.drop(columns=sampling))
    assert (more.sampling_high / more.sampling_low).median() > (few.sampling_high / few.sampling_low).median() > 1

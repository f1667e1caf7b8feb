"""`storage` and `stress`: cases worked by hand, recounts, and published results for independent normal inflows."""

import numpy as np
import pandas as pd
import pytest

import hpcstoch
from hpcstoch.analyses.storage.operation import Rules, operate
from hpcstoch.analyses.storage.reservoir import firm_yield, sequent_peak
from hpcstoch.analyses.supply import supply_measures, supply_sums
from tests.support.cases import DAILY, DELAWARE, FLOWS
from tests.support.monthly import write_monthly
from tests.support.options import pins
from tests.support.reservoir import needed

pytestmark = pytest.mark.quick_cases(1)

BOTH, SITE = ["storage", "stress"], "USGS-01463500"
SIZE = {"sequences": 5, "years": 20}
UNCHANGED = {"scale_mean": 1, "scale_cv": 1}


@pytest.fixture
def storage(fresh):
    return lambda source, **options: hpcstoch.storage(source, fresh(), **{"refits": 0} | options)


@pytest.fixture
def stress(fresh):
    return lambda source, **options: hpcstoch.stress(source, fresh(), **options)


def table(result, name):
    return pd.read_parquet(result.path / f"{result.manifest['study']}/{name}.parquet")


def shortfalls(flows, demand, seasons, capacity):
    none, no_levels = np.zeros(len(demand)), np.empty((0, len(demand)))
    return operate(
        flows, demand, seasons, capacity, Rules(0.0, 1.0, none, none, none[:0], none[:0], no_levels, no_levels)
    ).lacking


def test_a_case_worked_by_hand():
    """Four years of two seasons, with a demand of 4. With a capacity of 3, the shortfalls are 0 0 0 2 4 0 0 1."""
    flows, demand, places = np.array([5.0, 2, 3, 2, 0, 9, 3, 1]), np.full(2, 4.0), np.arange(8) % 2
    assert sequent_peak(flows, demand, places) == (9, 1, 5)
    assert firm_yield(flows, np.ones(2), places, 3.0) == 2.5
    lacking = shortfalls(flows, demand, places, 3.0)
    assert lacking.tolist() == [0, 0, 0, 2, 4, 0, 0, 1]
    measures = supply_measures(supply_sums(lacking, demand, places))
    assert list(measures.values()) == [5 / 8, 1 / 4, 25 / 32, 2 / 3, (1 + 1 / 4) / 2]


def test_negative_inflows_need_storage_and_take_no_more_than_there_is():
    flows, places = np.array([-3.0, 1, 5]), np.zeros(3, np.int64)
    assert sequent_peak(flows, np.ones(1), places)[0] == 4
    assert shortfalls(flows, np.ones(1), places, 2.0).tolist() == [1, 0, 0]
    assert firm_yield(flows, np.ones(1), places, 2.0) == 0


@pins(BOTH, "yields", "capacity", "demand_pattern", "at")
def test_every_figure_equals_a_recount(storage, stress, generate):
    pattern, options = np.arange(6.0, 18), SIZE | {"water_year_start": 10, "units": "m3/s"}
    flows, record = generate(DELAWARE, **options)["/flows/monthly"][:, :, 3], FLOWS[9:-3, 3]
    own = {"yields": ["80%", 200], "capacity": ["30%", "1000hm3"], "demand_pattern": pattern, "at": SITE}
    result, shape = storage(DELAWARE, **own, **options), np.roll(pattern, -9) / pattern.mean()
    required, month = table(result, "required"), 365.25 / 12 * 0.0864
    assert required["yield"][:2].tolist() == pytest.approx([0.8 * record.mean(), 200])
    for row in required.itertuples(index=False):
        assert row.storage == pytest.approx(needed(flows[row.sequence], row[1] * np.tile(shape, 20)))
        assert row.storage_hm3 == pytest.approx(row.storage * month)
    assert table(result, "record").storage[1] == pytest.approx(needed(record, 200 * np.tile(shape, 79)))
    firm = table(result, "firm_yields")
    assert firm.capacity[:2].tolist() == pytest.approx([0.3 * 12 * record.mean(), 1000 / month])
    for row in firm.itertuples():
        assert needed(flows[row.sequence], row.firm_yield * np.tile(shape, 20)) == pytest.approx(row.capacity)
    curves = table(result, "curves").set_index(["yield", "reliability"]).storage[200]
    assert curves[[0.5, 0.8, 0.99]].tolist() == sorted(required.storage[1::2])[2:]

    capacity, demand, lacking = 1000 / month, 200 * np.tile(shape, 20), np.zeros_like(flows)
    stored = np.full(5, capacity)
    for t in range(240):
        release = np.minimum(demand[t], stored + flows[:, t])
        stored, lacking[:, t] = np.minimum(stored + flows[:, t] - release, capacity), demand[t] - release
    failed, found = lacking > 0, table(result, "supply").iloc[-1]
    starts = failed & ~np.pad(failed, ((0, 0), (1, 0)))[:, :-1]
    worst = pd.Series((lacking / demand)[failed]).groupby(starts.ravel().cumsum()[failed.ravel()]).max()
    expected = [1 - failed.mean(), 1 - failed.reshape(-1, 12).any(axis=1).mean(), 1 - lacking.mean() / 200]
    assert found["reliability_time":"vulnerability"].tolist() == pytest.approx(
        [*expected, starts.sum() / failed.sum(), worst.mean()]
    )
    surface = table(stress(DELAWARE, **own, **options, **UNCHANGED), "surface").iloc[-1]
    assert (surface.vulnerability, surface.risk) == (found.vulnerability, failed.any(axis=1).mean())


@pins(BOTH, "timestep", "from_months")
@pytest.mark.parametrize(
    "options",
    [
        {"timestep": "annual"},
        {"timestep": "daily"},
        {"timestep": "weekly"},
        {"timestep": "weekly", "from_months": True},
    ],
    ids=str,
)
def test_other_steps(storage, stress, generate, options):
    step, options = options["timestep"], options | SIZE | {"framework": "kirsch"}
    source = DELAWARE if step == "annual" else DAILY
    flows = generate(source, **options | {"timestep": None if step == "annual" else step})[f"/flows/{step}"][...]
    expected = [needed(one.sum(axis=1), 600) for one in flows]
    assert table(storage(source, yields=600, **options), "required").storage.tolist() == pytest.approx(expected)
    assert table(stress(source, yields=600, **options, **UNCHANGED), "surface").storage[0] == pytest.approx(
        max(expected)
    )


def test_each_site_has_its_own_yield_and_its_own_record(storage, fresh):
    flows = FLOWS[:, 2:].copy()
    flows[240:252, 0] = np.nan
    result = storage(write_monthly(fresh(), flows), at="each", yields="70%", **SIZE)
    record = table(result, "record")
    assert record["yield"].tolist() == pytest.approx(0.7 * result.read("/prepared/flows").mean(axis=0))
    pieces = [needed(flows[part, 0], record["yield"][0]) for part in (slice(240), slice(252, None))]
    assert record.storage.tolist() == pytest.approx([max(pieces), needed(flows[:, 1], record["yield"][1])])


def test_the_records_firm_yield_is_that_of_its_worst_stretch(storage, fresh):
    flows = FLOWS[:, 3:].copy()
    flows[360:372] = np.nan
    (firm,) = table(storage(write_monthly(fresh(), flows), capacity=2000, **SIZE), "record_firm_yield").firm_yield
    worst, best = needed(flows[:360, 0], firm), needed(flows[372:, 0], firm)
    assert worst == pytest.approx(2000) and best < 1900


def test_stress_sizes_its_reservoir_to_be_95_percent_reliable(storage, stress):
    options = {"yields": "80%", "sequences": 200, "years": 20}
    surface = table(stress(DELAWARE, scale_mean=[0.9, 1], scale_cv=1, **options), "surface")
    assert surface.capacity.tolist() == [sorted(table(storage(DELAWARE, **options), "required").storage)[189]] * 2
    assert surface.risk[0] > surface.risk[1] == 0.05


@pins(["storage"], "refits")
@pytest.mark.parametrize("framework", ["MF-2.1", "MF-2.2"])
def test_the_sampling_interval_holds_the_estimate_and_narrows_with_a_longer_record(storage, fresh, framework):
    years, widths = np.random.default_rng(0).normal(100, 20, 400), []
    for length in (25, 400):
        path = write_monthly(fresh(), np.repeat(years[:length], 12)[:, None])
        options = {
            "yields": 80,
            "timestep": "annual",
            "sequences": 200,
            "years": 20,
            "refits": 24,
            "framework": framework,
        }
        row = table(storage(path, **options), "curves").iloc[0]
        assert row.sampling_low < row.storage < row.sampling_high
        widths.append((row.sampling_high - row.sampling_low) / row.storage)
    assert widths[0] > 1.5 * widths[1]


def test_independent_normal_years_agree_with_published_results(storage, fresh):
    """The sequent peak is Page's (1954) cusum, and at a yield of the mean it is a random walk's greatest drawdown."""
    years = np.random.default_rng(1).normal(size=2000)
    for _ in range(5):  # So that the fit has no persistence at all.
        years[1:] -= np.corrcoef(years[1:], years[:-1])[0, 1] * years[:-1]
    path = write_monthly(fresh(), np.repeat(100 + 10 * (years - years.mean()) / years.std(ddof=1), 12)[:, None])
    options = {"timestep": "annual", "sequences": 4000, "years": 400, "transform": "normal", "format": "hdf5"}
    at_mean, below = storage(path, yields=[100, 95], **options).read("/storage/MF-2.1/required/storage")[:, 0].T / 10
    # Magdon-Ismail and others (2004): √(πn/2), less Siegmund's (1985) 0.583 at each end for a walk in steps.
    assert at_mean.mean() == pytest.approx((np.pi * 400 / 2) ** 0.5 - 1.166, abs=3 * at_mean.std() / 4000**0.5)
    # Siegmund's mean time to the first failure, which is then as good as exponential.
    drift, wall = 0.5, 5 + 1.166
    chance = np.exp(-400 * 2 * drift**2 / (np.exp(2 * drift * wall) - 2 * drift * wall - 1))
    assert (below <= 5).mean() == pytest.approx(chance, abs=3 * (chance * (1 - chance) / 4000) ** 0.5)


SYSTEM = f'demand_gwh = 60\n[stations]\nDam = {{ inflows = ["{SITE}"], factor = 1 }}'


def test_a_systems_study_has_the_same_measures_of_its_energy(drought, generate, tmp_path):
    (tmp_path / "system.toml").write_text(SYSTEM)
    result, hours = (
        drought(DELAWARE, system=tmp_path / "system.toml", **SIZE),
        24 * np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]),
    )
    rows = table(result, "supply").set_index("framework")
    for name, flows in (("record", FLOWS[:, 3]), ("MF-2.1", generate(DELAWARE, **SIZE)["/flows/monthly"][:, :, 3])):
        lacking = (60 - flows.reshape(-1, 12) * hours / 1000).clip(0)
        expected = [(lacking == 0).mean(), (lacking == 0).all(axis=1).mean(), 1 - lacking.mean() / 60]
        assert rows.loc[name].tolist()[:3] == pytest.approx(expected)
    assert rows.resilience["MF-2.1"] == pytest.approx(1 / result.read("/drought/MF-2.1/events/duration").mean())


DROUGHTS = [
    {},
    {"threshold": "80%monthly", "pool": 2, "severity": [900, 1500]},
    {"index": "ssi", "window": 3, "at": "each"},
    {"system": SYSTEM},
]


@pins(["stress"], "analysis", "threshold", "pool", "severity", "index", "window", "system")
@pytest.mark.parametrize("options", DROUGHTS, ids=lambda options: "-".join(options))
def test_each_point_of_a_surface_is_droughts_answer(stress, drought, options, tmp_path):
    (tmp_path / "system.toml").write_text(SYSTEM)
    options = (
        options | {"sequences": 6, "years": 700} | dict.fromkeys(options.keys() & {"system"}, tmp_path / "system.toml")
    )
    surface = table(stress(DELAWARE, scale_mean=[0.9, 1], scale_cv=[1, 1.2], **options), "surface")
    for (mean, cv), rows in surface.groupby(["scale_mean", "scale_cv"]):
        found = table(drought(DELAWARE, scale_mean=mean, scale_cv=cv, **options), "return_periods")
        found = found[found.kind == ("asked" if "severity" in options else "record")]
        for column in ("severity", "return_period_years", "low", "high"):
            np.testing.assert_array_equal(rows[column], found[column])
    assert "storage" in table(stress(DELAWARE, analysis="storage", **SIZE, **UNCHANGED), "surface")


def test_the_risk_doubles_where_the_summary_says(stress, drought):
    size = {"sequences": 100, "years": 1000, "severity": 1000}
    result = stress(DELAWARE, scale_mean=[0.85, 0.9, 0.95], scale_cv=1.1, **size)
    assert len(table(result, "surface")) == 3
    (mean,) = result.summary["frameworks"]["MF-2.1"]["doubles_at"]
    now, drier = (
        drought(DELAWARE, scale_mean=m, **size).summary["frameworks"]["MF-2.1"]["asked"][0][0] for m in (1, mean)
    )
    assert now / drier == pytest.approx(2, rel=0.03)


@pytest.mark.parametrize(
    ("study", "options", "message"),
    [
        ("storage", {"yields": "most"}, "must be a number"),
        ("storage", {"yields": 0}, "must be above 0"),
        ("storage", {"capacity": -1}, "not negative"),
        ("storage", {"capacity": "3hm3"}, "needs the record's units"),
        ("storage", {"demand_pattern": [1] * 12, "timestep": "annual"}, "steps of a month or less"),
        ("stress", {"yields": "80%", "pool": 2}, "is for analysis='drought'"),
        ("stress", {"scale_dry_spells": [1, 2]}, "needs a framework with regimes"),
        ("stress", {"threshold": 1}, "no drought to ask about"),
    ],
)
def test_refusals(study, options, message, fresh):
    with pytest.raises(hpcstoch.InputError, match=message):
        getattr(hpcstoch, study)(DELAWARE, fresh(), **SIZE, **options)


def test_a_study_file_may_say_yield(tmp_path, command):
    (tmp_path / "s.toml").write_text(
        f'study = "storage"\ninput = "{DELAWARE}"\nyield = "75%"\nsequences = 3\nrefits = 0'
    )
    assert "(75 % of the mean)" in command("run", "s.toml")[1]
    assert "(65 % of the mean)" in command("run", "s.toml", "--yield", "65%", "--scale-cv", 1.1, "--overwrite")[1]


def test_no_sampling_limit_asks_less_of_a_greater_reliability(storage):
    options = {"at": SITE, "framework": "MF-1.1", "timestep": "annual", "capacity": ["50%", "200%"]}
    result = storage(DELAWARE, sequences=200, years=20, refits=12, **options)
    for name, key, sign in (("curves", "yield", 1), ("firm_yield_curves", "capacity", -1)):
        steps = table(result, name).groupby(key)[["sampling_low", "sampling_high"]].diff().dropna()
        assert len(steps) >= 10
        assert (sign * steps >= 0).all(axis=None)


def test_a_capacity_with_no_unit_is_explained_where_a_volume_may_be_meant(storage):
    def explained(**options):
        return [text for text in storage(DELAWARE, sequences=2, years=5, **options).warnings if "has no unit" in text]

    assert "2.63 hm3 each; for a volume, write 5000hm3" in explained(capacity=["50%", 5000], units="m3/s")[0]
    assert explained(capacity=["50%", "5000hm3"], units="m3/s") == explained(capacity=5000) == []

"""Annual records, and reconstructions that lengthen a gauge's."""

import numpy as np
import pandas as pd
import pytest

import hpcstoch
from tests.support.calibration import known_river
from tests.support.options import ENSEMBLES, tiny
from tests.support.rings import GAUGES, RINGS, TRUTH, write_rings


@pytest.fixture
def rings(fresh):
    return write_rings(fresh().with_suffix(".csv"))


def lag_1(years):
    return np.corrcoef(years[..., 1:].ravel(), years[..., :-1].ravel())[0, 1]


def test_the_sequent_peak_and_the_worst_drought_equal_a_recount(rings, fresh, drought, generate):
    size = {"sequences": 30, "years": 40}
    result = hpcstoch.storage(rings, fresh(), yields="90%", refits=3, **size)
    for flows, found in (
        (RINGS[None], result.summary["record"]["storage"][0]),
        (generate(rings, **size).read("/flows/annual")[..., 0], result.read("/storage/MF-2.1/required/storage")),
    ):
        net = np.cumsum(np.pad(flows - 0.9 * RINGS.mean(), ((0, 0), (1, 0))), axis=1)
        np.testing.assert_allclose(np.ravel(found), (np.maximum.accumulate(net, axis=1) - net).max(axis=1))
    deficits = (RINGS.mean() - RINGS).clip(0)
    worst = pd.Series(deficits).groupby(np.cumsum(deficits == 0)).sum().max()
    assert drought(rings, **size).summary["record"]["severity"] == pytest.approx(worst)


@pytest.mark.parametrize("framework", ["auto", "MF-2.1", "copula", "MF-1.2", "MS-AR"])
@pytest.mark.quick_cases(2)
def test_generated_years_are_like_the_records(generate, framework):
    flows = np.c_[RINGS, RINGS + known_river(np.random.default_rng(1), 400).reshape(400, 12).mean(axis=1)]
    result = generate(hpcstoch.read_record(flows, dates=1601), framework=framework, sequences=200)
    years = result["/flows/annual"].to_xarray()
    assert ("/flows/monthly" in result, int(years.year[0])) == (False, 2001)
    np.testing.assert_allclose(years.mean(["sequence", "year"]), flows.mean(axis=0), rtol=0.02)
    np.testing.assert_allclose(years.std(["sequence", "year"]), flows.std(axis=0), rtol=0.07)
    assert lag_1(years.values[..., 0]) == pytest.approx(lag_1(RINGS), abs=0.15)


@pytest.mark.parametrize("study", ENSEMBLES)
@pytest.mark.quick_cases(1)
def test_every_study_has_its_report(study, rings, fresh):
    result = tiny(study, rings, fresh(), predictive=True, scale_cv=1.2)
    assert "monthly" not in str([card["statistics"] for card in result.summary["scorecard"].values()])
    assert result.summary["scorecard"]
    assert hpcstoch.write_report(result).exists()


def test_a_model_of_years_is_saved_and_exported(rings, generate, tmp_path):
    hpcstoch.fit_model(rings).save(tmp_path / "model.h5")
    flows, result = hpcstoch.load_model(tmp_path / "model.h5").generate(2, 5), generate(rings, sequences=2, years=5)
    np.testing.assert_array_equal(flows, result.read("/flows/annual"))
    table = pd.read_csv(hpcstoch.export(result, tmp_path / "flows.csv"))
    np.testing.assert_allclose(table.iloc[:, -1], flows.ravel())


@pytest.mark.parametrize(
    ("study", "options", "message"),
    [
        ("generate", {"timestep": "monthly"}, "needs monthly flows"),
        ("storage", {"timestep": "daily"}, "needs daily flows"),
        ("drought", {"threshold": "80%monthly"}, "needs monthly flows"),
        ("drought", {"index": "ssi"}, "needs monthly flows"),
        ("generate", {"framework": "PAR"}, "is a model of months"),
        ("generate", {"scale_mean": list(range(1, 13))}, "a factor for each month"),
    ],
)
def test_what_needs_months_is_refused(study, options, message, rings, fresh):
    with pytest.raises(hpcstoch.InputError, match=message):
        tiny(study, rings, fresh(), **options)


def test_a_reconstruction_gets_its_variance_back_and_its_months_add_up(generate, rings):
    result = generate(GAUGES, annual_from=rings, sequences=100)
    months, estimated = (result.read(f"/prepared/{name}").reshape(400, 12, 2) for name in ("flows", "estimated"))
    totals, restored = months.sum(axis=2).mean(axis=1), result.read("/prepared/reconstruction")
    assert (estimated[:360].all(), estimated[360:].any()) == (True, False)
    np.testing.assert_allclose(totals[:360], restored[:360])
    assert RINGS.std() / RINGS.mean() < 0.85 * TRUTH.std() / TRUTH.mean()
    assert restored[360:].std() == pytest.approx(totals[360:].std(), rel=0.05)
    flows = result.read("/flows/monthly").reshape(100, 100, 12, 2)
    np.testing.assert_allclose(flows.mean(axis=2), years := result.read("/flows/annual"))
    assert lag_1(years.sum(axis=2)) == pytest.approx(lag_1(RINGS), abs=0.08)
    page = hpcstoch.write_report(result).read_text()
    assert "to restore the variance" in page
    assert "The worst droughts of the gauges and of the reconstruction" in page


def test_a_reconstruction_that_cannot_serve_is_refused(generate, fresh):
    for flows, first, message in ((RINGS, 1301, "shares 0 complete years"), (1 / RINGS, 1601, "a correlation of only")):
        with pytest.raises(hpcstoch.InputError, match=message):
            generate(GAUGES, annual_from=write_rings(fresh().with_suffix(".csv"), flows, first))
    with pytest.raises(hpcstoch.InputError, match="one column of flows with a row for each year"):
        generate(GAUGES, annual_from=hpcstoch.example_path("delaware") / "flows.csv")

"""The frameworks on real records."""

import numpy as np
import pytest

from hpcstoch.disaggregation.steps import fit_by_regime
from tests.support.monthly import FIXED, NINE, assert_sound, complete_years, ensemble

NIAGARA = "data/niagara_queenston_monthly_cms.csv"

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("framework", NINE)
@pytest.mark.parametrize(("file", "month"), [(NIAGARA, 1), ("data/colorado_natural_intervening_monthly_af.csv", 10)])
def test_the_nine_frameworks(reference, generate, file, month, framework):
    size = {"sequences": 30, "years": 500} if framework in FIXED else {"sequences": 8, "years": 100}
    result = generate(reference / file, framework=framework, water_year_start=month, format="hdf5", **size)
    assert_sound(result, complete_years(reference / file, month), framework in FIXED)


def test_without_extension_only_the_last_framework_uses_the_winnipeg_years_with_gaps(reference, drought):
    path = reference / "data/winnipeg_river_headwaters_monthly_cms.csv"
    assert not any("that have gaps" in text for text in drought(path, sequences=8, refits=0).warnings)
    result = drought(path, framework="all", sequences=8, extend="none")
    (dropped,) = [text for text in result.warnings if "that have gaps" in text]
    assert ", ".join(NINE[:8]) + ": 19" in dropped
    assert result.digests["/drought/MF-2.5/severity"] != result.digests["/drought/MF-2.4/severity"]


def test_on_niagara_the_regime_disaggregation_adds_up_and_keeps_the_months(reference, generate, regimes):
    record, random = complete_years(reference / NIAGARA)[..., 0], np.random.default_rng(1)
    months, smoothed = record.T[:, None], regimes(reference / NIAGARA).read("/regimes/smoothed")
    model = fit_by_regime(months.mean(axis=0, keepdims=True), months, np.ones((12, 1), bool), smoothed)
    totals = random.normal(5800, 600, (1, 1, 10_000))
    parts = model.propose(totals, random.integers(0, 2, 10_000), random.normal(size=(12, 1, 10_000)))
    np.testing.assert_allclose(parts.mean(axis=0), totals[0], rtol=1e-9)

    errors = {}
    for temporal in ("msd", "valencia_schaake"):
        own = {"own": {"like": "MF-2.3", "temporal": temporal}}
        flows = ensemble(generate(reference / NIAGARA, frameworks=own, sequences=500, years=131)).reshape(-1, 12)
        errors[temporal] = [
            abs(flows.mean(axis=0) / record.mean(axis=0) - 1).max(),
            abs(flows.std(axis=0) / record.std(axis=0) - 1).max(),
            abs(np.corrcoef(flows.T) - np.corrcoef(record.T)).max(),
        ]
    np.testing.assert_array_less(errors["msd"], [0.005, 0.02, 0.02])

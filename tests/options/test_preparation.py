"""Each study fits its model to the record that these options prepare."""

import numpy as np
import pytest

import hpcstoch
from tests.support.options import ENSEMBLES, pins, tiny
from tests.support.rings import GAUGES, write_rings

pytestmark = pytest.mark.quick_cases(2)
STUDIES = (*ENSEMBLES, "simulate")
ANSWERS = {
    "generate": "/flows/monthly",
    "drought": "/drought/copula/events/severity",
    "storage": "/storage/copula/required/storage",
    "stress": "/stress/copula/return_period_years",
    "evaluate": "/evaluate/results/total",
    "simulate": "/scenarios/inflow",
}
FIXED = {"drought": {"threshold": 100}, "stress": {"threshold": 100}, "storage": {"yields": 70}}


@pins(STUDIES, "extend", "mean_of", "annual_from")
@pytest.mark.parametrize("study", STUDIES)
def test_the_answer_is_that_of_the_prepared_record(study, fresh):
    flows, options = GAUGES.flows.copy(), {"framework": "copula"} | FIXED.get(study, {})
    flows[:200, 0] = np.nan
    record, rings = (
        hpcstoch.read_record(flows, dates="1961-01", names=["a", "b"]),
        write_rings(fresh().with_suffix(".csv")),
    )
    answers = {tiny(study, record, fresh(), extend="none", **options).digests[ANSWERS[study]]}
    for steps in ({}, {"mean_of": [1990, 2000]}, {"annual_from": rings}):
        result = tiny(study, record, fresh(), **options | steps)
        answers.add(result.digests[ANSWERS[study]])
        if study != "simulate":  # Its scenarios start from the observed flows.
            prepared = hpcstoch.read_record(
                result.read("/prepared/flows"), dates=f"{result.read('/prepared/dates')[0, 0]}-01"
            )
            assert tiny(study, prepared, fresh(), **options).digests[ANSWERS[study]] == result.digests[ANSWERS[study]]
    assert len(answers) == 4


def test_mean_of_keeps_the_variation_and_a_saved_model_keeps_the_steps(generate, fresh):
    flows = np.c_[GAUGES.flows[:, 0] * np.repeat([1, 0.5], 240), GAUGES.flows[:, 1] - np.repeat([50, 70], 240)]
    record, options = hpcstoch.read_record(flows, dates="1961-01"), {"mean_of": [1981, 2000], "framework": "copula"}
    result = generate(record, sequences=300, **options)
    prepared = result.read("/prepared/flows")
    np.testing.assert_allclose(prepared.mean(axis=0), flows[240:].mean(axis=0))
    np.testing.assert_allclose(
        prepared.std(axis=0) / flows.std(axis=0), [prepared[:, 0].mean() / flows[:, 0].mean(), 1]
    )
    assert result.read("/flows/monthly")[..., 0].mean() == pytest.approx(flows[240:, 0].mean(), rel=0.03)
    options = {"mean_of": [1700, 1800], "annual_from": write_rings(fresh().with_suffix(".csv")), "predictive": True}
    hpcstoch.fit_model(GAUGES, **options).save(path := fresh())
    size = {"sequences": 3, "years": 5, "refits": 2}
    assert (
        hpcstoch.storage(path, fresh(), **size).digests == hpcstoch.storage(GAUGES, fresh(), **size | options).digests
    )


def test_a_yield_over_the_chosen_mean_is_told_and_bad_spans_are_refused(fresh):
    record = hpcstoch.read_record(GAUGES.flows * np.repeat([1, 0.3], 240)[:, None], dates="1961-01")
    assert "of the chosen years" in str(tiny("storage", record, fresh(), mean_of=[1981, 2000], yields="90%").warnings)
    for span in ([1950, 1970], [1990, 1980]):
        with pytest.raises(hpcstoch.InputError, match="within the record's water years, 1961 to 2000"):
            tiny("generate", record, fresh(), mean_of=span)
    with pytest.raises(hpcstoch.InputError, match="not for the solver's own model"):
        tiny("simulate", record, fresh(), mean_of=[1981, 2000])

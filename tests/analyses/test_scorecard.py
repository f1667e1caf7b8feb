"""The scorecard against SciPy and pandas, and on ensembles whose faults are known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from hpcstoch.analyses.scorecard.card import Scorecard
from hpcstoch.analyses.scorecard.table import STATISTICS
from hpcstoch.analyses.scorecard.verdict import FLOWS, Purpose, Verdict
from hpcstoch.analyses.traces import Held
from hpcstoch.core.calendar import MONTHS
from hpcstoch.core.record import Record


def card_of(flows):
    return Scorecard.define(
        Record(tuple(map(str, range(flows.shape[2]))), MONTHS, 0, flows.reshape(-1, flows.shape[2]))
    )


def verdict(flows, ensemble, purpose=FLOWS):
    card = card_of(flows)
    return Verdict(card.scores(card.run(Held(ensemble))), purpose)


def drawn(seed, count, years=50):
    """[sequence, year, month, site] of a lognormal AR(1) process at three correlated sites."""
    random = np.random.default_rng(seed)
    z = 0.8 * random.normal(size=(12 * years, count, 1)) + 0.6 * random.normal(size=(12 * years, count, 3))
    for t in range(1, len(z)):
        z[t] = 0.8 * z[t - 1] + 0.6 * z[t]
    return 100 * np.exp(0.4 * z).transpose(1, 0, 2).reshape(count, years, 12, 3)


def test_every_statistic_of_a_record_with_gaps_and_dry_months():
    flows = (drawn(0, 1)[0] - 60).clip(0)
    flows[[3, 20], [5, 0], [0, 2]] = np.nan
    months, years = pd.DataFrame(flows.reshape(50, 36)), pd.DataFrame(flows.mean(axis=1))
    earlier = pd.DataFrame(pd.DataFrame(flows.reshape(-1, 3)).shift().to_numpy().reshape(50, 36))
    lag_1, pairs, sums = months.corrwith(earlier), np.tril_indices(3, -1), (years - years.mean()).cumsum()
    expected = {
        "monthly/mean": months.mean(),
        "monthly/std": months.std(),
        "monthly/skew": stats.skew(months, bias=False, nan_policy="omit"),
        "monthly/dry_share": (months == 0).sum() / months.count(),
        "monthly/minimum": months.min(),
        "monthly/maximum": months.max(),
        "monthly/lag_1": lag_1[3:],
        "monthly/lag_1_turn": lag_1[:3],
        "monthly/cross_correlation": np.ravel([pd.DataFrame(flows[:, m]).corr().to_numpy()[pairs] for m in range(12)]),
        "annual/mean": years.mean(),
        "annual/std": years.std(),
        "annual/lag_1": years.corrwith(years.shift()),
        "annual/cross_correlation": years.corr().to_numpy()[pairs],
        "annual/std_5_years": years.rolling(5).mean().std(),
        "annual/std_10_years": years.rolling(10).mean().std(),
        "annual/hurst": np.log((sums.max() - sums.min()) / years.std()) / np.log(years.count() / 2),
    }
    observed = card_of(flows).observed
    assert observed.keys() == {name for name in STATISTICS if not name.startswith(("weekly/", "daily/"))}
    for name, values in expected.items():
        np.testing.assert_allclose(observed[name], values, rtol=1e-9, err_msg=name)


def test_droughts_and_storage_worked_by_hand():
    """The mean is 10. Three years of 9 are the longest drought, and 4 then 6 the worst."""
    years = np.array([13.0, 9, 9, 9, 15, 4, 6, 15, 10, 10])
    found = card_of(np.repeat(years, 12).reshape(10, 12, 1)).observed
    totals = [found[f"total/{name}"][0] for name in ("longest_drought", "worst_drought", "storage_70", "storage_90")]
    np.testing.assert_allclose(totals, [3, 10, 12 * (3 + 1), 12 * (5 + 3)])


def test_the_true_model_is_in_range_nineteen_times_in_twenty():
    verdicts = [verdict(record, drawn(seed, 200)) for seed, record in enumerate(drawn(99, 12))]
    assert np.mean([one.inside for one in verdicts]) == pytest.approx(0.95, abs=0.025)
    assert sum(bool(one.faults) for one in verdicts) <= 4


def test_a_wide_ensemble_does_not_win_by_width():
    (record,), true = drawn(1, 1), drawn(2, 200)
    wide = 100 * (true / 100) ** np.random.default_rng(3).uniform(0.4, 1.6, (200, 1, 1, 1))
    honest, vague = verdict(record, true), verdict(record, wide)
    assert vague.scores["monthly/std"].inside == 1
    assert vague.scores["monthly/std"].width > 2 * honest.scores["monthly/std"].width
    assert vague.score > honest.score


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda flows: 1.5 * flows, r"its mean flow is \d\d % above"),
        (lambda flows: flows * (flows > 60), r"% of its months are dry, against 0.0 %"),
        (lambda flows: flows[:, np.random.default_rng(0).permutation(50)], r"year's turn is 0\.\d\d too low"),
        (lambda flows: np.stack([np.roll(flows[..., k], k, 0) for k in range(3)], -1), "between sites is .* too low"),
    ],
)
def test_a_fault_is_named(spoil, words):
    faults = verdict(drawn(1, 1)[0], spoil(drawn(2, 200))).faults
    assert pd.Series(faults).str.contains(words).any(), faults


def test_a_fault_of_the_months_does_not_reject_a_model_for_annual_droughts():
    (record,), shuffled = drawn(1, 1), drawn(2, 200)[:, :, np.random.default_rng(0).permutation(12)]
    assert verdict(record, shuffled).faults
    assert not verdict(record, shuffled, Purpose("annual droughts", 0, 1, 1)).faults

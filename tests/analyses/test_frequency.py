from functools import reduce
from itertools import groupby

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.signal import lfilter

import hpcstoch
from hpcstoch.analyses.droughts.definition import Droughts
from hpcstoch.analyses.droughts.events import find_events
from hpcstoch.analyses.droughts.frequency import (
    Exceedances,
    Histogram,
    bin_counts,
    count_reached,
    in_bins,
    intervals,
    resample,
    return_periods,
)
from hpcstoch.analyses.traces import Held
from hpcstoch.annual.autoregression import fit_autoregression
from hpcstoch.disaggregation.scales import Scales
from hpcstoch.disaggregation.sources import Autoregressive

# Akıntuğ (2006), Appendix M.1 and section 8.10.1, in cfs-months.
MEAN, LOG_MEAN, LOG_STD, PHI = 1_427_424.0, 14.993, 0.0865, 0.489
SEVERITIES = np.array([2_581_000.0, 4_000_000.0])


def analyse(sequences, threshold, severities):
    droughts = Droughts(("total",), 0, np.array([[threshold]]), 0)
    events = droughts.run(Held([flows[:, None, None] for flows in sequences]))[0].events
    periods = return_periods(events.severity, np.size(sequences), severities)
    counts = np.zeros((len(sequences), len(severities)))
    count_reached(events.severity, events.sequence, severities, counts)
    return periods, *intervals(counts, resample(range(1000), counts=counts, seed=1), periods)


@pytest.mark.parametrize("merge", [0, 1, 4])
def test_events_against_plain_python(merge):
    random = np.random.default_rng(merge)
    for _ in range(200):
        dry, deficit = random.random(40) < 0.6, random.random(40) * (random.random(40) < 0.3)
        spells = [list(steps) for low, steps in groupby(range(40), dry.__getitem__) if low]
        spans = []
        for steps in (steps for steps in spells if deficit[steps].any()):
            start = spans.pop()[0] if spans and steps[0] - spans[-1][1] <= merge else steps[0]
            spans.append((start, steps[-1] + 1))
        events, outside = find_events(dry, deficit, merge, 0)
        assert list(zip(events.start, events.start + events.duration, strict=True)) == spans
        assert events.severity == pytest.approx([deficit[a:b].sum() for a, b in spans])
        assert events.censored.tolist() == [a == 0 or b == 40 for a, b in spans]
        assert outside == np.count_nonzero(deficit) - sum(np.count_nonzero(deficit[a:b]) for a, b in spans)


def test_weibull_positions_and_nothing_beyond_the_worst():
    found = return_periods(np.array([3.0, 1.0, 7.0, 5.0]), 20, np.array([0.5, 1, 4, 7, 7.1]))
    np.testing.assert_allclose(found, [5 / (4 / 5), 5 / (4 / 5), 5 / (2.5 / 5), 5 / (1 / 5), np.nan])


@pytest.mark.parametrize("count", [0, 1, 50, 20_000])
def test_events_in_pieces_give_what_sorting_them_all_does(count):
    events = np.random.default_rng(count).lognormal(0, 2, count).round(2) + 0.01
    pieces, years, ordered = np.array_split(events, 7), 4 * count + 1, np.sort(events)[::-1]
    periods = [first * 10**power for power in range(8) for first in (1, 2, 3, 5, 7)]
    ranks = {round(years * (count + 1) / max(count, 1) / period) for period in periods} | {1}
    histogram = Histogram()
    for piece in pieces:
        histogram.add(bin_counts(piece))
    bins, places = histogram.curve_bins(years)
    severities = np.unique(np.sort(in_bins(bins, events))[places])
    assert severities.tolist() == sorted({ordered[rank - 1] for rank in ranks if 1 <= rank <= count})
    found = reduce(Exceedances.merged, (Exceedances.of(piece, severities) for piece in pieces))
    expected = [years / count * (count + 1) / (events >= severity).sum() for severity in severities]
    assert found.return_periods(years, severities).tolist() == expected


def test_intervals_cover_the_closed_form_for_independent_years():
    # Any drought at all starts in a quarter of the years.
    random, tiny = np.random.default_rng(3), np.array([1e-12])
    limits = np.array([analyse(random.normal(size=(40, 1000)), 0.0, tiny)[1:] for _ in range(60)])[..., 0]
    assert 52 <= ((limits[:, 0] < 4) & (limits[:, 1] > 4)).sum() < 60


def thesis_source(uncertain):
    """Fitted to 87 years that have the thesis's statistics."""
    noise = np.random.default_rng(0).normal(size=(87, 1))

    def fitted(memory):
        z = lfilter([1], [1, -memory], noise, axis=0)
        return fit_autoregression((z - z.mean()) / z.std(ddof=1))

    model = fitted(brentq(lambda memory: fitted(memory).coefficients.item() - PHI, 0, 0.9))
    bound = MEAN - np.exp(LOG_MEAN + LOG_STD**2 / 2)
    return Autoregressive(model, Scales(np.array([[[0.0, bound, 0.0, LOG_MEAN, LOG_STD]]])), uncertain)


# The expected values are from a separate calculation of a like size, so they have errors as large as ours.
@pytest.mark.parametrize(("uncertain", "expected"), [(False, [161, 781]), (True, [133, 432])])
def test_the_thesis_ar1_droughts(uncertain, expected):
    source = thesis_source(uncertain)
    periods, low, high = analyse(
        [source.draw(42, range(i, i + 1), 1000)[0].ravel() for i in range(1000)], MEAN, SEVERITIES
    )
    assert (abs(periods - expected) < high - low).all()


def test_the_thesis_regime_droughts():
    means, deviations = 12 * np.array([[107_090], [137_760]]), 12 * np.array([17_027, 19_632])
    model = hpcstoch.RegimeModel(means, deviations[:, None, None] ** 2, [[0.884, 0.116], [0.1628, 0.8372]])
    periods, low, high = analyse(model.simulate(1000, 1000)[..., 0], MEAN, SEVERITIES)
    assert (abs(periods - [388, 3700]) < high - low).all()

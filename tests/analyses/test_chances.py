import numpy as np
import pytest
from statsmodels.stats.proportion import proportion_confint

from hpcstoch.analyses.chances import Occurrences


def test_events_of_whole_sequences_have_wilsons_interval():
    found = Occurrences().added(np.arange(2000.0) < 37).chance
    np.testing.assert_allclose(found, (37 / 2000, *proportion_confint(37, 2000, method="wilson")), 1e-3)


@pytest.mark.parametrize(
    ("sequences", "chance", "stays", "spread"),
    [(100, 0.02, 0.0, 0), (100, 0.01, 0.8, 0), (100, 0.001, 0.6, 0), (2, 0.1, 0.6, 0), (100, 0.005, 0.5, 1.2)],
)
def test_the_interval_holds_when_events_come_in_runs(sequences, chance, stays, spread):
    """The years are a Markov chain. With a `spread`, each sequence has its own chance, as predictive ones do."""
    random, shape = np.random.default_rng(0), (600, sequences)
    own = (chance * random.lognormal(-(spread**2) / 2, spread, shape)).clip(0, 0.5)
    years = [random.random(shape) < own]
    for _ in range(99):
        years.append(random.random(shape) < np.where(years[-1], stays, own * (1 - stays) / (1 - own)))
    _, low, high = np.transpose([Occurrences().added(one).chance for one in np.stack(years, axis=2) * 1.0])
    assert 0.925 < ((low <= chance) & (chance <= high)).mean() < (0.985 if sequences > 2 else 1.001)

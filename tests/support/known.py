"""Synthetic records from known models, by plain NumPy, and the true return periods of their droughts."""

import numpy as np

SEASONS = 1 + 0.6 * np.sin(np.arange(12) * np.pi / 6)


def lognormal_ar1(random, years, phi=0.3, sigma=0.3):
    z = random.normal(size=years)
    for t in range(1, years if phi else 0):
        z[t] = phi * z[t - 1] + np.sqrt(1 - phi**2) * z[t]
    return 100 * np.exp(sigma * z)


def two_regimes(random, years, apart=3.0, stay=0.9):
    """The means are `apart` deviations apart."""
    wet = (random.integers(2) + np.cumsum(random.random(years) > stay)) % 2
    return 100 + 12 * (apart * wet + random.normal(size=years))


def in_months(random, annual):
    """[month, 1], with the given annual means."""
    shape = SEASONS * np.exp(0.3 * random.normal(size=(len(annual), 12)))
    return (annual[:, None] * shape / shape.mean(axis=1, keepdims=True)).reshape(-1, 1)


def true_period(annual, threshold, severity):
    """Counted in a very long sequence."""
    dry = annual < threshold
    deficits = np.bincount(np.cumsum(~dry)[dry], threshold - annual[dry])
    return len(annual) / max((deficits >= severity).sum(), 1)

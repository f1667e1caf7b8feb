import mpmath
import numpy as np
import pytest
from scipy import special

from hpcstoch.numerics.elementary import exp, log, log1p
from hpcstoch.numerics.quantile import normal_quantile

random = np.random.default_rng(7)
TINY = random.uniform(-1, 1, 5000) * 10.0 ** random.uniform(-20, 0, 5000)


def ulps(function, points, expected):
    return (abs([function(x) for x in points] - expected) / np.spacing(abs(expected))).max()


@pytest.mark.parametrize(
    ("ours", "theirs", "points"),
    [
        (exp, np.exp, np.concatenate([random.uniform(-745, 709.7, 20_000), TINY])),
        (
            log,
            np.log,
            np.concatenate([2.0 ** random.uniform(-1074, 1023, 20_000), random.uniform(0.5, 2, 20_000), 1 + TINY]),
        ),
        (log1p, special.log1p, np.concatenate([10.0 ** random.uniform(-3, 300, 5000), TINY])),
    ],
)
def test_within_two_ulp(ours, theirs, points):
    assert ulps(ours, points, theirs(points)) <= 2


def test_limits():
    assert [exp(x) for x in (-np.inf, -800.0, 0.0, 709.9, np.inf)] == [0, 0, 1, np.inf, np.inf]
    assert [log(x) for x in (0.0, 1.0, np.inf)] == [-np.inf, 0, np.inf]
    assert [log1p(x) for x in (-1.0, 0.0, np.inf)] == [-np.inf, 0, np.inf]
    assert np.isnan([exp(np.nan), log(np.nan), log(-1.0), log1p(-2.0)]).all()


def test_quantile_against_forty_digits():
    points = np.concatenate([random.uniform(0, 1, 600), 10.0 ** random.uniform(-15, -1, 300)])
    with mpmath.workdps(40):
        exact = np.array([float(mpmath.sqrt(2) * mpmath.erfinv(2 * mpmath.mpf(p) - 1)) for p in points])
    np.testing.assert_allclose([normal_quantile(p) for p in points], exact, rtol=1e-15)


def test_quantile_is_finite_at_the_ends():
    assert normal_quantile(1.0) == -normal_quantile(0.0) == pytest.approx(8.2095, abs=1e-4)

import numpy as np
import pytest
from scipy import stats

import hpcstoch

# Akıntuğ (2006), Table 8.8: μ1, μ2, σ1, σ2, p12, p21, then the model's μ, σ, skew, ρ1 and ρ2.
TABLE_8_8 = {
    "Churchill": (25817, 37874, 3193, 4879, 0.1274, 0.0308, 35526, 6630, -0.3111, 0.4367, 0.3677),
    "Saskatchewan": (17716, 28319, 3615, 4934, 0.0898, 0.3551, 19857, 5784, 0.8902, 0.3005, 0.1668),
    "PIAO": (13836, 25858, 6843, 8907, 0.0934, 0.1213, 19065, 9823, 0.3627, 0.2891, 0.2270),
    "Winnipeg": (25977, 38411, 5462, 7274, 0.1876, 0.2164, 31751, 8889, 0.3536, 0.2901, 0.1729),
    "local": (11402, 16404, 2206, 2412, 0.1726, 0.3010, 13225, 3318, 0.3056, 0.2771, 0.1459),
    "basin": (107090, 137760, 17027, 19632, 0.1160, 0.1628, 119850, 23627, 0.2510, 0.2953, 0.2130),
}
THREE_STATES = {
    "means": [[10.0, 3.0], [14.0, 2.0], [25.0, 9.0]],
    "covariances": [[[4.0, 1.0], [1.0, 1.0]], [[9.0, -2.0], [-2.0, 2.0]], [[30.0, 6.0], [6.0, 5.0]]],
    "transition": [[0.7, 0.25, 0.05], [0.05, 0.75, 0.2], [0.4, 0.1, 0.5]],
}


@pytest.mark.parametrize("site", TABLE_8_8)
def test_table_8_8(site):
    dry, wet, dry_std, wet_std, p12, p21, *expected = TABLE_8_8[site]
    model = hpcstoch.RegimeModel([[dry], [wet]], [[[dry_std**2]], [[wet_std**2]]], [[1 - p12, p12], [p21, 1 - p21]])
    # The table's probabilities have four decimals, which leaves the last printed digit of each result open.
    assert [model.mean[0], model.std[0]] == pytest.approx(expected[:2], rel=3e-4)
    assert [model.skew[0], *model.correlations(2)[1:, 0, 0]] == pytest.approx(expected[2:], abs=5e-4)
    assert model.spell_lengths == pytest.approx([1 / p12, 1 / p21])
    assert model.stationary == pytest.approx(np.array([p21, p12]) / (p12 + p21))


@pytest.mark.parametrize("phi", [None, [0.7, -0.3]])
@pytest.mark.slow
def test_closed_forms_match_simulation_from_its_first_year(phi):
    model = hpcstoch.RegimeModel(**THREE_STATES, phi=phi)
    flows = model.simulate(300_000, 4, seed=3)
    z, error = (flows - model.mean) / model.std, 1 / np.sqrt(len(flows))
    assert abs(z.mean(axis=0)).max() < 4 * error
    np.testing.assert_allclose(stats.skew(z[:, 0]), model.skew, atol=12 * error)
    np.testing.assert_allclose(np.einsum("nlg,nh->lgh", z, z[:, 0]) / len(z), model.correlations(3), atol=7 * error)
    np.testing.assert_array_equal(model.simulate(5, 2, seed=3), flows[:5, :2])


def test_density_is_the_mixture():
    model, flows = hpcstoch.RegimeModel(**THREE_STATES), np.array([[12.0, 0.0], [40.0, 8.0]])
    parts = stats.norm.pdf(flows[:, None], model.means, np.sqrt(model.covariances.diagonal(axis1=1, axis2=2)))
    np.testing.assert_allclose(model.density(flows), np.einsum("s,psg->pg", model.stationary, parts), rtol=1e-13)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"transition": np.eye(3)}, "never reach each other"),
        ({"transition": np.full((3, 3), 0.3)}, "sum to 1"),
        ({"covariances": np.ones((3, 2, 2))}, r"covariances\[0\] must be symmetric and positive definite"),
        ({"phi": [0.2, 1.0]}, "between -1 and 1"),
        ({"means": [1.0, 2.0]}, r"must be \[state, site\]"),
    ],
)
def test_bad_parameters(change, message):
    with pytest.raises(hpcstoch.InputError, match=message):
        hpcstoch.RegimeModel(**THREE_STATES | change)

import numpy as np
import pytest

from hpcstoch.analyses.droughts.reservoirs import route_diversion, route_seasonal
from hpcstoch.analyses.droughts.routing import operate
from hpcstoch.core.errors import Findings
from hpcstoch.formats.system_file import read_system
from tests.support.monthly import MANITOBA

SITES = ("Churchill", "Saskatchewan", "PIAO", "Winnipeg", "NR012", "NR34BRAll", "NR5", "NR6")
SYSTEM = read_system(MANITOBA / "system.toml", SITES, Findings())[0]
RULES = {node.name: node.rule for node in SYSTEM.nodes}

# The month, the storage and the inflow; then the release and the new storage. All are in thousands.
LAKE = {
    "table, between rows": (1, 550, 60, 89.2, 520.8),  # (74.4 + 104)/2
    "table, below its first row": (12, 150, 30, 50, 130),
    "table, spilling above the target": (11, 570, 140, 135, 575),  # The table gives 87.62.
    "fill": (5, 500, 100, 75, 525),  # 1.25 × 75/375 of the inflow is stored.
    "fill, at the wet minimum": (5, 500, 40, 40, 500),  # The rule gives 30.
    "fill, at the dry minimum": (5, 275, 60, 25, 310),  # The rule gives 0.
    "fill, from above the target": (6, 590, 100, 115, 575),  # The rule gives 105.
    "draw": (9, 500, 50, 70, 480),  # 0.5 × 300/375 of the inflow is added.
    "draw, at the minimum": (10, 200, 20, 30, 190),
    "flood, stored": (5, 575, 170, 150, 595),
    "flood, spilling at capacity": (5, 590, 200, 190, 600),
    "too little for the minimum": (1, 10, 15, 25, 0),
    "a loss from store": (7, 300, -20, 25, 255),
}
# The month, the storage and the inflow; then the diverted flow, the river's flow and the new storage.
DIVERSION = {
    "under the river's minimum": (11, 1, 3, 0, 4, 0),
    "under the diversion's limit": (1, 5, 20, 21, 4, 0),
    "drawing down": (6, 30, 20, 35, 0.5, 14.5),
    "storing": (2, 10, 50, 34, 3, 23),
    "spilling": (7, 50, 60, 35, 21, 54),
}


@pytest.mark.parametrize("case", LAKE)
def test_a_month_of_the_seasonal_rule(case):
    month, stored, inflow, *expected = LAKE[case]
    found = route_seasonal(np.array([1e3 * inflow]), RULES["Lake Winnipeg"], 1e3 * stored, month - 1)
    assert np.ravel(found) / 1e3 == pytest.approx([*expected, 0])


@pytest.mark.parametrize("case", DIVERSION)
def test_a_month_of_the_diversion_rule(case):
    month, stored, inflow, *expected = DIVERSION[case]
    found = route_diversion(np.array([1e3 * inflow]), RULES["Southern Indian Lake"], 1e3 * stored, month - 1)
    assert np.ravel(found) / 1e3 == pytest.approx([*expected, 0])


@pytest.mark.parametrize("first_month", [1, 10])
def test_water_balances_close_even_with_losses_that_empty_the_lakes(first_month):
    random = np.random.default_rng(1)
    sites = {site: random.normal(8000, 40_000, 2400) for site in SITES}
    operation = operate(SYSTEM, sites, first_month)
    for node in (node for node in SYSTEM.nodes if node.rule):
        gained = sum(operation.flows[name] for name in node.inflows) + operation.unmet[node.name]
        released, storage = [operation.flows[name] for name in node.outflows], operation.storage[node.name]
        np.testing.assert_allclose(np.diff(storage, prepend=node.initial_storage), gained - sum(released), atol=1e-8)
        assert 0 == storage.min() <= np.min(released) < storage.max() <= node.rule.capacity
        assert operation.unmet[node.name].any()


def test_the_energy_of_a_month():
    flows = dict(zip(SITES, [20, 10, 5, 15, 2, 4, 0.5, 0.25], strict=True))
    operation = operate(SYSTEM, {site: np.full(12, 1e3 * flow) for site, flow in flows.items()}, 1)
    lake, notigi = 74.4 + 0.75 * (104 - 74.4), 34
    kettle = lake + 2 + notigi + 4
    megawatts = 17.96 * 15 + 9.26 * 10 + 2.16 * lake + 4.05 * (lake + 2) + 7.11 * kettle
    megawatts += 6.09 * (kettle + 0.5) + 7.89 * (kettle + 0.75)
    assert operation.energy[0] == pytest.approx(megawatts * 744 / 1000)
    assert operation.deficit[-1] == pytest.approx(2008.52 - operation.energy[-1])

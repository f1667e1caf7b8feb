"""The test for shifts, on records from a known model."""

import numpy as np
import pytest

import hpcstoch
from hpcstoch.core.calendar import YEARS
from hpcstoch.core.record import Record
from hpcstoch.preparation.shifts import find_shifts
from tests.support.calibration import known_river
from tests.support.cases import FLOWS
from tests.support.monthly import write_monthly
from tests.support.options import EVERY, tiny


def shifts(random, factors=1.0, phi=0.35, sites=1):
    flows = np.column_stack([known_river(random, 80, phi, 0, 0.246).reshape(80, 12).mean(axis=1) for _ in range(sites)])
    return find_shifts(Record(tuple(map(str, range(sites))), YEARS, 1, flows * np.reshape(factors, (-1, 1))))


@pytest.mark.parametrize(("phi", "sites"), [(0.35, 1), (0.7, 1), (0.35, 15)])
def test_a_steady_river_is_seldom_told_of_a_shift(phi, sites):
    random = np.random.default_rng(0)
    assert np.mean([bool(shifts(random, phi=phi, sites=sites)) for _ in range(300 // sites + 40)]) <= 0.1


def test_a_fall_is_placed_and_sized():
    random = np.random.default_rng(1)
    found = [shift for _ in range(200) for shift in shifts(random, np.repeat([1, 0.62], [50, 30]))]
    assert sum(abs(shift.year - 51) <= 5 for shift in found) >= 150
    assert np.median([shift.year for shift in found]) == 51
    assert np.median([shift.change for shift in found]) == pytest.approx(-0.38, abs=0.03)
    assert np.mean([shift.gradual for shift in found]) < 0.2


def test_a_trend_is_called_gradual():
    random = np.random.default_rng(2)
    found = [shift for _ in range(50) for shift in shifts(random, np.geomspace(1, 3, 80))]
    assert (len(found) > 45, np.mean([shift.gradual and shift.change > 0 for shift in found]) > 0.7) == (True, True)


@pytest.fixture
def fallen(fresh):
    steady = known_river(np.random.default_rng(3), 80, 0.2, 0, 0.15)
    return write_monthly(fresh(), np.c_[FLOWS[:, 3], steady * np.repeat([1, 0.6], [600, 360])])


def test_validate_names_the_site_the_year_and_the_size(fallen):
    found = hpcstoch.validate(fallen)
    ((site, year, change, p_value, *_),) = found.shifts
    assert (found.ok, site, year, p_value < 0.001) == (True, "s1", 1951, True)
    assert change == pytest.approx(-0.4, abs=0.06)
    assert sum("'s1' falls by" in warning and "1951-1980" in warning for warning in found.warnings) == 1
    assert hpcstoch.validate(fallen, history_years=[1951, 1980]).shifts == ()
    assert any("falls by" in warning for warning in hpcstoch.fit_model(fallen).warnings)


@pytest.mark.parametrize("study", EVERY[::-1])
@pytest.mark.quick_cases(1)
def test_every_study_warns_and_its_report_draws_the_shift(study, fallen, fresh):
    result = tiny(study, fallen, fresh())
    assert any("in 1951 (p-value" in warning for warning in result.warnings)
    (axes,) = result.plot()["shifts"].axes
    assert 1950.5 in axes.lines[1].get_xdata()

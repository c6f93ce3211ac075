import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import make_interp_spline

from worker.engine.notes import collect_notes
from worker.engine.prepare.gaps import interpolate_gaps, trim_missing
from worker.engine.prepare.interpolation import interpolate_at

NAN = np.nan


def test_gaps_are_joined_by_lines_and_the_ends_are_held():
    with collect_notes() as notes:
        assert_array_equal(interpolate_gaps(np.array([NAN, 1, NAN, NAN, 7, NAN])), [1, 1, 3, 5, 7, 7])
    assert [note.code for note in notes] == ["gaps_interpolated"]


def test_trimming_keeps_inner_gaps():
    values, first = trim_missing(np.array([NAN, NAN, 1, NAN, 2, NAN]))
    assert_array_equal(values, [1, NAN, 2])
    assert first == 2


@pytest.mark.parametrize(
    ("method", "expected"), [("linear", [NAN, 0, 1, 6, 10, NAN]), ("previous", [NAN, 0, 0, 0, 10, NAN])]
)
def test_interpolation_weighs_by_time_and_never_extrapolates(method, expected):
    times = np.array([0, 4, 10])
    wanted = np.array([-1, 0, 1, 6, 10, 11])
    assert_allclose(interpolate_at(times, np.array([0, NAN, 10]), wanted, method), expected)


def test_the_spline_is_the_natural_cubic_at_any_epoch():
    rng = np.random.default_rng(0)
    times = np.cumsum(rng.integers(1, 9, 20))
    y = rng.normal(size=20)
    wanted = np.arange(times[0], times[-1] + 1)
    epoch = 1_700_000_000_000_000
    expected = make_interp_spline(times, y, bc_type="natural")(wanted)
    assert_allclose(interpolate_at(times + epoch, y, wanted + epoch, "spline"), expected, atol=1e-10)

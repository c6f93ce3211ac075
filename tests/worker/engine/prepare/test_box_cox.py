import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from tests.reference import r_series
from worker.engine.notes import InputError
from worker.engine.prepare.box_cox import Transform, choose_transform, guerrero

Y = np.array([0.5, 2, np.nan, 30, 400])
TRANSFORMS = [
    Transform(),
    Transform("log"),
    Transform("log1p"),
    *(Transform("box_cox", p) for p in (0, 0.3, -1)),
]


@pytest.mark.parametrize("transform", TRANSFORMS)
def test_a_transform_is_undone(transform):
    assert_allclose(transform.invert(transform.apply(Y)), Y)


@pytest.mark.parametrize("transform", TRANSFORMS)
def test_undoing_stays_finite_and_ordered(transform):
    values = transform.invert(np.array([-1e9, -5, 0, 5, 1e9]))
    assert np.isfinite(values).all()
    assert (np.diff(values) >= 0).all()


def test_box_cox_follows_its_formula():
    assert_allclose(Transform("box_cox", 0.5).apply(np.array([0.0, 4, 9])), [-2, 2, 4])


def test_the_mean_after_undoing_matches_known_moments():
    mean = np.array([6.0])
    variance = np.array([0.4])
    assert_allclose(
        Transform("log").invert_mean(mean, variance), stats.lognorm(0.4**0.5, scale=np.e**6).mean()
    )
    assert_allclose(Transform("box_cox", 0.5).invert_mean(mean, variance), (1 + 6 / 2) ** 2 + 0.4 / 4)


@pytest.mark.parametrize(("name", "value"), [("log", 0), ("log1p", -1), ("box_cox", -0.1)])
def test_a_value_outside_the_domain_is_named(name, value):
    y = np.array([1, 2, value, 3, 5, 8.0])
    with pytest.raises(InputError, match="position 2") as error:
        choose_transform(y, name).apply(y)
    assert error.value.code == "not_positive"


@pytest.mark.parametrize("name", ["UKgas", "wineind", "lynx", "WWWusage"])
@pytest.mark.parametrize("scale", [1, 1e-8, 1e20])
def test_guerrero_minimises_the_coefficient_of_variation(name, scale):
    y, period = r_series(name)
    size = max(period, 2)
    blocks = y[len(y) % size :].reshape(-1, size)
    blocks = blocks[blocks.std(axis=1) > 0]
    powers = np.linspace(0, 1, 101)
    variation = [stats.variation(blocks.std(axis=1) / blocks.mean(axis=1) ** (1 - p)) for p in powers]
    assert guerrero(y * scale, period) == pytest.approx(powers[np.argmin(variation)])


@pytest.mark.parametrize(
    "y", [[0.004, 0.003, 0.009, 0.005, 0.004], [4], [2, 2, 2, 2], [0, 1, 5, 20, 90, 700]]
)
def test_an_automatic_power_is_usable_on_awkward_series(y):
    y = np.array(y, dtype=float)
    transform = choose_transform(y, "box_cox")
    assert 0 <= transform.power <= 1
    assert np.isfinite(transform.apply(y)).all()


def test_auto_takes_logs_only_where_the_spread_grows_with_the_level():
    air, _ = r_series("AirPassengers")
    assert choose_transform(air, "auto", 12).name == "log"
    assert choose_transform(np.append(air, 0), "auto", 12).name == "none"
    line = 20 + 0.3 * np.arange(200) + np.random.default_rng(0).normal(size=200)
    assert choose_transform(line, "auto").name == "none"

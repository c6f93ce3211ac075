import numpy as np
import pytest
from scipy import stats

from app.limits import GRID_POINTS
from worker.engine.density.distances import density_distances, in_terms_of, signature
from worker.engine.density.grid_density import GridDensity
from worker.engine.notes import InputError

METRICS = ["wasserstein", "l1", "l2", "hellinger"]


def normal(mean, sd, even=True):
    z = np.linspace(-5, 5, GRID_POINTS) if even else np.sinh(np.linspace(-2.3, 2.3, GRID_POINTS))
    grid = mean + sd * z
    density = stats.norm.pdf(z)
    return GridDensity(grid, density / np.trapezoid(density, grid), mean, sd)


def matrix(distributions, metric):
    stack = np.array([signature(distribution, metric) for distribution in distributions])
    return density_distances(stack, stack, metric)


def between_normals(m, s, metric):
    """From N(0, 1) to N(m, s²), in closed form but for L1."""
    if metric == "wasserstein":
        return abs(m) if s == 1 else stats.foldnorm(abs(m / (s - 1)), scale=abs(s - 1)).mean()
    if metric == "l2":
        return (1 + 1 / s) / (2 * np.sqrt(np.pi)) - 2 * stats.norm.pdf(m, scale=np.hypot(1, s))
    if metric == "hellinger":
        return np.sqrt(1 - np.sqrt(2 * s / (1 + s * s)) * np.exp(-m * m / 4 / (1 + s * s)))
    x = np.sort(np.append(np.linspace(-8, 8, 20_001), m + s * np.linspace(-8, 8, 20_001)))
    return np.trapezoid(np.abs(stats.norm.pdf(x) - stats.norm.pdf(x, m, s)), x)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("even", [True, False])
@pytest.mark.parametrize(("m", "s"), [(0.1, 1), (1, 1), (-2, 0.5), (0.5, 4), (40, 1), (1, 1e-6), (0, 1e6)])
def test_distances_between_normals(metric, even, m, s):
    found = matrix([normal(0, 1), normal(m, s, even)], metric)
    assert found[0, 1] == found[1, 0] == pytest.approx(between_normals(m, s, metric), rel=0.01)
    assert (np.diag(found) == 0).all()


@pytest.mark.parametrize(("metric", "power"), [("wasserstein", 1), ("l1", 0), ("l2", -1), ("hellinger", 0)])
@pytest.mark.parametrize(("unit", "shift"), [(1e-8, 0), (1e20, 0), (1, 1e9)])
def test_distances_follow_the_unit(metric, power, unit, shift):
    pairs = [(0, 1), (1, 2), (-1, 0.3)]
    moved = matrix([normal(m * unit + shift, s * unit) for m, s in pairs], metric)
    assert moved / unit**power == pytest.approx(matrix([normal(*pair) for pair in pairs], metric), abs=1e-4)


def test_a_density_that_ends_at_a_bound_is_compared_exactly():
    def uniform(low, high):
        return GridDensity(np.linspace(low, high, GRID_POINTS), np.full(GRID_POINTS, 1 / (high - low)), 0, 1)

    assert matrix([uniform(0, 1), uniform(0.7, 2.7)], "l1")[0, 1] == pytest.approx(2 - 2 * 0.3 * 0.5)


def test_point_masses():
    masses = [GridDensity.point_mass(value) for value in (42.5, 42.5, 40.0, 0.0)]
    assert matrix(masses, "wasserstein")[0] == pytest.approx([0, 0, 2.5, 42.5])
    assert matrix(masses, "l1")[0] == pytest.approx([0, 0, 2, 2])
    unchanged = [in_terms_of(mass, mass.mean * (1 + 1e-15), "change") for mass in masses]
    assert (matrix(unchanged, "l1") == 0).all()


@pytest.mark.parametrize("metric", METRICS)
def test_a_block_is_a_part_of_the_matrix(metric):
    rng = np.random.default_rng(0)
    distributions = [normal(rng.normal(), rng.uniform(0.5, 2), i % 3) for i in range(60)]
    stack = np.array([signature(distribution, metric) for distribution in distributions])
    assert (
        density_distances(stack[5:9], stack[::2], metric) == matrix(distributions, metric)[5:9, ::2]
    ).all()


def test_change_and_growth():
    probabilities = stats.norm.cdf([-1, 0, 1])
    for compare, expected in {"level": [50, 60, 70], "change": [0, 10, 20], "growth": [0, 0.2, 0.4]}.items():
        compared = in_terms_of(normal(60, 10), 50, compare)
        assert compared.quantiles(probabilities) == pytest.approx(expected, abs=compared.sd / 200)
        assert (compared.mean, compared.sd) == pytest.approx((expected[1], expected[1] - expected[0]))
        assert np.trapezoid(compared.density, compared.grid) == pytest.approx(1)
    with pytest.raises(InputError, match="change"):
        in_terms_of(normal(1, 1), 0, "growth")

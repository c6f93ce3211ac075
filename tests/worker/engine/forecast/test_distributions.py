import numpy as np
import pytest
from scipy import optimize, stats

from worker.engine.forecast.distributions import Affine, Bounded, Mixture, Normal, StudentT

PROBABILITIES = np.array([0.001, 0.2, 0.5, 0.975])


def normal(location, scale):
    return Normal(np.array([float(location)]), np.array([float(scale)]))


@pytest.mark.parametrize(
    ("distribution", "peer"),
    [
        (normal(3, 2), stats.norm(3, 2)),
        (StudentT(np.array([3.0]), np.array([2.0]), 4), stats.t(4, 3, 2)),
        (Affine(normal(1, 1), 10, 3), stats.norm(13, 3)),
    ],
)
def test_a_distribution_agrees_with_scipy(distribution, peer):
    quantiles = distribution.quantiles(PROBABILITIES)
    assert quantiles[:, 0] == pytest.approx(peer.ppf(PROBABILITIES))
    assert distribution.cdf(quantiles)[:, 0] == pytest.approx(PROBABILITIES)
    assert distribution.mean() == pytest.approx(peer.mean())
    assert distribution.spread() == pytest.approx(peer.ppf(stats.norm.cdf(1)) - peer.mean())


def test_a_mixture_has_the_quantiles_of_its_summed_probabilities():
    def excess(x, probability):
        return 0.3 * stats.norm.cdf(x) + 0.7 * stats.norm.cdf(x, 5, 2) - probability

    mixture = Mixture((normal(0, 1), normal(5, 2)), (0.3, 0.7))
    expected = [optimize.brentq(excess, -20, 20, args=(p,)) for p in PROBABILITIES]
    assert mixture.quantiles(PROBABILITIES)[:, 0] == pytest.approx(expected, abs=1e-6)
    assert mixture.mean() == pytest.approx(3.5)


def test_a_point_mass_has_one_quantile():
    assert (normal(7, 0).quantiles(PROBABILITIES) == 7).all()
    assert normal(7, 0).cdf(np.array([[6.9], [7.0]]))[:, 0].tolist() == [0, 1]


def test_what_passes_a_bound_lies_on_it():
    bounded = Bounded(normal(-1, 1), lower=0)
    assert bounded.quantiles(PROBABILITIES)[:, 0] == pytest.approx([0, 0, 0, 0.959964])
    assert bounded.cdf(np.array([[-0.1], [0.0]]))[:, 0] == pytest.approx([0, stats.norm.cdf(1)])
    assert bounded.mean() == 0

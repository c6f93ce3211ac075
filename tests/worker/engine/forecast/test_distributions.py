import numpy as np
import pytest
from scipy import stats

from worker.engine.forecast.distributions import Affine, Bounded, Normal, StudentT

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
    assert distribution.mean() == pytest.approx(peer.mean())
    assert distribution.spread() == pytest.approx(peer.ppf(stats.norm.cdf(1)) - peer.mean())


def test_a_point_mass_has_one_quantile():
    assert (normal(7, 0).quantiles(PROBABILITIES) == 7).all()


def test_what_passes_a_bound_lies_on_it():
    bounded = Bounded(normal(-1, 1), lower=0)
    assert bounded.quantiles(PROBABILITIES)[:, 0] == pytest.approx([0, 0, 0, 0.959964])
    assert bounded.mean() == 0

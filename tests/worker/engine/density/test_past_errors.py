import numpy as np
import pytest
from scipy import signal

from worker.engine.density.past_errors import calibrate, replay
from worker.engine.density.volatility import Volatility

E = np.random.default_rng(0).normal(size=1000)


def steady(count):
    return Volatility(np.ones(count + 1), 0.0, 0.0)


@pytest.mark.parametrize("differences", [1, 2])
def test_replayed_errors_are_those_of_forecasts_from_every_origin(differences):
    z = signal.lfilter([1], [1, -0.5], E[:30])
    misses = [z[t:] - (z[t - 1] if t else 0) * 0.5 ** np.arange(1, 31 - t) for t in range(30)]
    for _ in range(differences):
        misses = [miss.cumsum() for miss in misses]
    expected = [np.mean([abs(miss[h]) for miss in misses if h < len(miss)]) for h in range(30)]
    assert replay(E[:30], steady(30), np.array([0.5]), differences, np.ones(40)) == pytest.approx(expected)


@pytest.mark.parametrize("carried", [-0.8, 0, 0.8])
def test_the_spread_is_drawn_to_that_of_errors_that_cancel_or_run_on(carried):
    """The model knows nothing of the share of each error that comes again five steps later."""
    errors = signal.lfilter([1, 0, 0, 0, 0, carried], np.hypot(1, carried), E)
    truth = np.sqrt(10 + 2 * 5 * carried / (1 + carried**2))
    paths = 3 + np.random.default_rng(1).normal(size=(10, 4000))
    first = paths[0].copy()
    means = paths.mean(axis=1)
    calibrate(paths, 1, replay(errors, steady(1000), np.zeros(0), 1, np.ones(10)), 1000)
    assert paths.sum(axis=0).std() == pytest.approx(truth, rel=0.1)
    assert (paths[0] == first).all()
    assert paths.mean(axis=1) == pytest.approx(means)

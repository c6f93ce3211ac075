import numpy as np
import pytest
from scipy import signal
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.statespace.structural import UnobservedComponents

from worker.engine.density import recursion
from worker.engine.density.recursion import Curve, run_forward, stabilize
from worker.engine.density.sieve import _least_squares
from worker.engine.density.wandering_mean import fit_wandering_mean, wander


@pytest.mark.parametrize("values_in_a_call", [7, 1000])
def test_linear_recursion_is_a_filter(values_in_a_call, monkeypatch):
    monkeypatch.setattr(recursion, "_VALUES_IN_A_CALL", values_in_a_call)
    rng = np.random.default_rng(0)
    history = rng.normal(size=5)
    coefficients = rng.normal(size=(3, 3)) / 3
    shocks = rng.normal(size=(9, 3))
    paths = run_forward(history, coefficients, shocks)
    for b, (constant, *weights) in enumerate(coefficients.T):
        polynomial = np.append(1, np.negative(weights))
        state = signal.lfiltic([1], polynomial, history[::-1])
        assert paths[:, b] == pytest.approx(
            signal.lfilter([1], polynomial, shocks[:, b] + constant, zi=state)[0]
        )


def test_a_curve_is_interpolated_at_its_lag_and_flat_beyond_its_ends():
    curve = Curve(lag=2, low=-2.0, high=2.0, heights=np.array([10.0, 0.0, 30.0]))  # x = −4, 0 and 4.
    paths = run_forward(np.array([4 / 3, -1e9]), np.zeros((1, 1)), np.zeros((3, 1)), curve)
    assert paths[:, 0] == pytest.approx([15, 10, 30], rel=1e-5)


def test_only_explosive_coefficients_are_damped_and_they_keep_their_first_forecast():
    rng = np.random.default_rng(1)
    before = rng.normal(size=(5, 200)) / 2
    history = rng.normal(size=6)
    after = stabilize(before.copy(), history)

    def largest_roots(columns):
        return np.array([np.abs(np.roots([1, *-column[1:]])).max() for column in columns.T])

    assert (largest_roots(after) < 1).all()
    assert ((after == before).all(axis=0) == (largest_roots(before) < 1)).all()
    state = np.append(1, history[:-5:-1])
    assert state @ after == pytest.approx(state @ before)


def test_the_sieve_s_refits_are_least_squares():
    series = np.random.default_rng(2).normal(size=(60, 3)).cumsum(axis=0)
    expected = np.transpose([AutoReg(column, 2).fit().params for column in series.T])
    assert _least_squares(series, 2) == pytest.approx(expected, abs=1e-7)


def test_the_wandering_mean_is_the_local_level_model():
    errors = np.random.default_rng(3).uniform(-1, 1, size=60) + np.linspace(-0.3, 0.3, 60)
    errors -= errors.mean()
    found = fit_wandering_mean(errors, np.ones(61))
    model = UnobservedComponents(errors, "llevel", use_exact_diffuse=True)
    fits = [model.filter([1.0, (speed / 60) ** 2]) for speed in (0, 3, 6, 12, 24)]
    assert found.means == pytest.approx([fit.filtered_state[0, -1] for fit in fits], abs=1e-7)
    variances = np.array([fit.predicted_state_cov[0, 0, -1] for fit in fits])
    assert found.gains == pytest.approx(variances / (1 + variances), abs=1e-7)


def test_the_mean_keeps_its_share_of_every_earlier_shock():
    shocks = np.array([[1.0, 1.0], [2.0, 2.0], [0.0, 0.0]])
    wander(shocks, np.array([0.0, 0.5]))
    assert shocks.T.tolist() == [[1, 2, 0], [1, 2.5, 1.5]]

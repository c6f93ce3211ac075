import numpy as np
import pytest

from worker.engine.forecast.arima.search import ArimaOptions, fit_arima
from worker.engine.forecast.hidden_variables import find_projection, fit_hidden_variables
from worker.engine.forecast.model import History
from worker.engine.notes import collect_notes


def walk(history):
    return fit_arima(history, ArimaOptions(0, 1, 0, constant=False))


def panel_of(count, length, noise=0.05):
    rng = np.random.default_rng(0)
    factors = rng.normal(size=(2, length)).cumsum(axis=1)
    return 50 + rng.normal(size=(count, 2)) @ factors + noise * rng.normal(size=(count, length))


def forecasts(panel, count=None):
    hidden = find_projection(panel, walk, count).apply(panel)
    return np.array(
        [fit_hidden_variables(History(row, hidden=hidden)).forecast(1).mean()[0] for row in panel]
    )


@pytest.mark.parametrize("shape", [(6, 80), (60, 20)])
def test_a_random_walk_of_each_component_gives_the_last_column_of_the_truncated_svd(shape):
    panel = panel_of(*shape, noise=1)
    center = panel.mean(axis=1)
    scale = panel.std(axis=1)
    u, s, vt = np.linalg.svd((panel - center[:, None]) / scale[:, None], full_matrices=False)
    assert forecasts(panel, 2) == pytest.approx(center + scale * (u[:, :2] * s[:2] @ vt[:2, -1]))
    assert find_projection(panel, walk, 2).shares == pytest.approx(s[:2] ** 2 / (s**2).sum())


def test_as_many_variables_are_kept_as_drive_the_panel():
    assert len(find_projection(panel_of(12, 100), walk).models) == 2


def test_each_series_may_have_its_own_unit():
    panel = panel_of(5, 60)
    units = np.array([1e-8, 1, 1e20, 3, 1])
    assert forecasts(panel * units[:, None]) / units == pytest.approx(forecasts(panel))


def test_flat_series_have_no_hidden_variables():
    with collect_notes() as notes:
        assert forecasts(np.full((3, 20), 4.0), 2).tolist() == [4, 4, 4]
    assert [note.code for note in notes] == ["fallback"]


def test_a_series_that_stops_early_is_carried_on_by_the_others():
    panel = np.arange(50.0) + np.random.default_rng(0).normal(0, 0.1, size=(3, 50))
    panel[0, 40:] = np.nan
    assert forecasts(panel) == pytest.approx([49] * 3, abs=0.5)

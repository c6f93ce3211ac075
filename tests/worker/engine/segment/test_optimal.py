from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

from worker.engine.segment import optimal
from worker.engine.segment.optimal import fit_line, optimal_segmentations

T = np.arange(90.0)
NOISE = np.random.default_rng(0).normal(size=90)
BENT = np.select([T < 30, T < 55], [T, 60 - T / 2], T / 4)
SHAPES = {
    "noise": NOISE,
    "walk": NOISE.cumsum(),
    "bent, with gaps": np.where((T % 11 == 0) | (abs(T - 40) < 4), np.nan, BENT + NOISE),
    "season": np.sin(T / 2) + NOISE / 10,
    "few values": np.round(NOISE),
}


def slow_costs(y, most, sloped, min_size):
    """Every start of the last segment is tried, and every segment is fitted afresh."""
    x = np.flatnonzero(~np.isnan(y))

    @cache
    def cost(s, t):
        design = np.vander(x[s:t] - x[s], 1 + sloped)
        return ((y[x[s:t]] - design @ np.linalg.lstsq(design, y[x[s:t]])[0]) ** 2).sum()

    @cache
    def least(k, t):
        starts = range((k - 1) * min_size, t - min_size + 1)
        return cost(0, t) if k == 1 else min(least(k - 1, s) + cost(s, t) for s in starts)

    return [least(k, len(x)) for k in range(1, most + 1)]


def chosen_starts(y, sloped=True):
    best = min(optimal_segmentations(y, 10, sloped, 2 + sloped), key=lambda stage: stage.bic)
    return [segment[0] for segment in best.segments]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("sloped", "min_size"), [(True, 2), (True, 9), (False, 1)])
def test_pruning_loses_nothing(shape, sloped, min_size, monkeypatch):
    monkeypatch.setattr(optimal, "_PAIRS_PER_CALL", 2000)
    y = SHAPES[shape]
    found = optimal_segmentations(y, 7, sloped, min_size)
    assert_allclose([stage.cost for stage in found], slow_costs(y, 7, sloped, min_size), rtol=1e-10)
    for k, stage in enumerate(found, 1):
        assert (len(stage.segments), min(min(map(len, stage.segments)), min_size)) == (k, min_size)
        assert np.concatenate(stage.segments).tolist() == np.flatnonzero(~np.isnan(y)).tolist()


@pytest.mark.parametrize(("factor", "shift"), [(1, 0), (1e-8, 0), (1e20, 0), (1, 1e9)])
@pytest.mark.parametrize("noise", [0, 0.5])
def test_bic_finds_the_breaks_in_any_unit(factor, shift, noise):
    assert chosen_starts((BENT + noise * NOISE) * factor + shift) == [0, 30, 55]
    assert chosen_starts((7.1 * (T >= 41) + noise * NOISE) * factor + shift, sloped=False) == [0, 41]
    assert chosen_starts((3 + 0.1 * T + noise * NOISE) * factor + shift) == [0]


@pytest.mark.parametrize("n", [8, 20, 100])
def test_noise_is_seldom_cut(n):
    rng = np.random.default_rng(n)
    assert np.mean([len(chosen_starts(rng.normal(size=n))) > 1 for _ in range(60)]) <= 0.1


def test_a_long_series_keeps_its_precision():
    t = np.arange(20_000)
    y = 1e9 + 50.0 * t + 4 * (t >= 12_345) + np.random.default_rng(1).normal(0, 0.1, len(t))
    assert chosen_starts(y) == [0, 12_345]


def test_a_line_is_given_from_position_0():
    line = fit_line(BENT, np.arange(30, 55))
    assert (line.slope, line.intercept, line.squares) == pytest.approx((-0.5, 60, 0))

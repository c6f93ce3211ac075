import numpy as np
import pytest
from scipy.spatial.distance import cdist

from tests.worker.engine.mine.window_twins import match_distances, shapes, walk
from worker.engine.mine.shapes.discords import neighbor_scan, profile_of, top_discords
from worker.engine.mine.shapes.matrix_profile import MatrixProfile
from worker.engine.mine.shapes.scan import merge_pieces
from worker.engine.mine.shapes.windows import windows_of

both = pytest.mark.parametrize("normalized", [True, False])


def profile(series, window, normalized, neighbor=1, wanted=1):
    windows = windows_of(series, window, normalized)
    scan = neighbor_scan(neighbor)
    parts = scan.parts(wanted)
    pieces = [piece for part in range(parts) for piece in scan.run(windows, part, parts)]
    return profile_of(merge_pieces(pieces, len(windows))) * windows.unit


def kth(distances, neighbor):
    nearest = np.sort(distances, axis=1)[:, neighbor - 1]
    return np.where(np.isfinite(nearest), nearest, np.nan)


@both
@pytest.mark.parametrize("neighbor", [1, 3])
@pytest.mark.parametrize(
    ("length", "window", "wanted"), [(1300, 37, 1), (1300, 5, 6), (90, 40, 3), (14, 4, 200)]
)
def test_the_profile_equals_an_exhaustive_search_however_it_is_cut(
    normalized, neighbor, length, window, wanted
):
    y = walk(length)
    expected = kth(match_distances(y, window, normalized), neighbor)
    np.testing.assert_allclose(profile([y], window, normalized, neighbor, wanted), expected, rtol=1e-6)


@both
@pytest.mark.parametrize("neighbor", [1, 2])
def test_a_huge_value_and_a_flat_stretch_cost_the_other_windows_no_digits(normalized, neighbor):
    y = walk(900)
    y[100] = 1e9
    y[400:470] = 3.0
    expected = kth(match_distances(y, 20, normalized), neighbor)
    np.testing.assert_allclose(profile([y], 20, normalized, neighbor), expected, rtol=1e-6, atol=1e-5)


def test_a_long_series_at_a_high_level_keeps_its_precision():
    y = np.round(walk(20_000) * 1024) / 1024
    rows = shapes(y, 50, True)
    picked = np.arange(0, 19_951, 997)
    distances = cdist(rows[picked], rows)
    distances[np.abs(picked[:, None] - np.arange(len(rows))) < 50] = np.inf
    np.testing.assert_allclose(profile([y + 1e9], 50, True)[picked], distances.min(axis=1), rtol=1e-8)


@both
@pytest.mark.parametrize("wanted", [1, 10])
def test_across_series_a_window_is_matched_in_the_others_only(normalized, wanted):
    series = [walk(length, seed) * 10.0**seed for seed, length in enumerate([600, 12, 250, 700])]
    rows = [shapes(y, 12, normalized) for y in series]
    expected = []
    for index, own in enumerate(rows):
        expected += [
            *cdist(own, np.concatenate(rows[:index] + rows[index + 1 :])).min(axis=1),
            *[np.nan] * 11,
        ]
    np.testing.assert_allclose(profile(series, 12, normalized, wanted=wanted), expected[:-11], rtol=1e-6)


def test_what_the_tiles_hand_on_is_linear_in_the_length():
    windows = windows_of([walk(2000)], 10, True)
    scan = MatrixProfile()
    parts = scan.parts(10**6)
    assert parts > 100
    assert (
        sum(len(values) for part in range(parts) for _, values in scan.run(windows, part, parts)) <= 17 * 2000
    )


@both
@pytest.mark.parametrize("neighbor", [1, 4])
def test_discords_are_the_furthest_windows_that_do_not_overlap(normalized, neighbor):
    y = walk(500, seed=3)
    distances = match_distances(y, 25, normalized)
    left = kth(distances, neighbor)
    windows = windows_of([y], 25, normalized)
    found = top_discords(windows, profile_of(neighbor_scan(neighbor).whole(windows)), 4, neighbor)
    assert len(found) == 4
    for discord in found:
        assert discord.position == np.argmax(left >= left.max() - 1e-9)
        assert discord.distance == pytest.approx(left.max())
        assert discord.distance == pytest.approx(distances[discord.position, discord.neighbor])
        left[max(discord.position - 24, 0) : discord.position + 25] = 0

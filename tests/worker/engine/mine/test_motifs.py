import itertools

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from tests.worker.engine.mine.window_twins import match_distances, shapes, walk, warped_distances
from worker.engine.mine.patterns import PatternRules, frequent_patterns, symbol_sequence
from worker.engine.mine.shapes.matrix_profile import MatrixProfile
from worker.engine.mine.shapes.motifs import MatchCount, closest_pairs, most_frequent
from worker.engine.mine.shapes.scan import merge_pieces
from worker.engine.mine.shapes.windows import windows_of


@pytest.mark.parametrize("normalized", [True, False])
def test_each_pair_is_the_closest_that_the_earlier_ones_leave(normalized):
    y = walk(400)
    distances = match_distances(y, 16, normalized)
    windows = windows_of([y], 16, normalized)
    for motif in closest_pairs(windows, MatrixProfile().whole(windows), 100):
        assert motif.positions == sorted(np.unravel_index(distances.argmin(), distances.shape))
        assert motif.distances[1] == pytest.approx(distances.min())
        for position in motif.positions:
            near = slice(max(position - 15, 0), position + 16)
            distances[near] = distances[:, near] = np.inf
    assert np.isinf(distances).all()


def chapter_count(matches, i, window):
    """Figure 14.7."""
    others = [j for j in np.flatnonzero(matches) if abs(i - j) >= window]
    return sum(not matches[min(i, j) : max(i, j) + 1].all() for j in others)


@pytest.mark.parametrize(("normalized", "radius"), [(True, 1.8), (False, 4.0)])
@pytest.mark.parametrize("warping", [0, 2])
def test_support_is_the_chapters_count_and_motifs_lie_two_radii_apart(normalized, radius, warping):
    y = np.concatenate([walk(150), np.linspace(0, 4, 50)])
    distances = warped_distances(shapes(y, 10, normalized), warping)
    expected = [chapter_count(row <= radius, i, 10) for i, row in enumerate(distances)]
    windows = windows_of([y], 10, normalized)
    scan = MatchCount(radius, warping)
    tally = merge_pieces([piece for part in range(3) for piece in scan.run(windows, part, 3)], len(windows))
    assert tally[:, 0].tolist() == expected

    found = most_frequent(windows, scan, tally, 4)
    assert len(found) > 1
    assert found[0].support == max(expected)
    for motif in found:
        np.testing.assert_allclose(motif.distances, distances[motif.positions[0], motif.positions], atol=1e-9)
        assert max(motif.distances) <= radius
        assert np.diff(sorted(motif.positions)).min() >= 10
    for a, b in itertools.combinations(found, 2):
        assert distances[a.positions[0], b.positions[0]] >= 2 * radius


def test_across_series_each_series_is_credited_once():
    series = [walk(60, seed) for seed in range(6)]
    rows = [shapes(y, 10, True) for y in series]
    windows = windows_of(series, 10, True)
    expected = sum(cdist(np.concatenate(rows), own).min(axis=1) <= 1.5 for own in rows)
    assert MatchCount(1.5).whole(windows)[windows.usable, 0].tolist() == expected.tolist()


def starts_of(word, sequence, max_gap):
    def fits(rest, at):
        if at >= len(sequence) or sequence[at] != rest[0]:
            return False
        return len(rest) == 1 or any(fits(rest[1:], at + 1 + gap) for gap in range(max_gap + 1))

    return [at for at in range(len(sequence)) if fits(word, at)]


@pytest.mark.parametrize("max_gap", [0, 2])
@pytest.mark.parametrize(("lengths", "min_share", "least"), [([80], 0.05, 4), ([9, 14, 0, 11, 20], 0.6, 3)])
def test_patterns_are_all_the_words_that_are_frequent(max_gap, lengths, min_share, least):
    rng = np.random.default_rng(1)
    sequences = [rng.integers(3, size=length) for length in lengths]
    expected = {}
    for word in (word for size in (2, 3, 4) for word in itertools.product(range(3), repeat=size)):
        starts = [starts_of(word, sequence, max_gap) for sequence in sequences]
        kept = None if len(sequences) == 1 else 1
        if len(places := [(index, at) for index, own in enumerate(starts) for at in own[:kept]]) >= least:
            expected[word] = places
    found, count = frequent_patterns(sequences, PatternRules(min_share, max_gap, 2, 4, 1000), 1000)
    assert count == len(expected) > 3
    assert {own.symbols: list(zip(own.sequences, own.starts, strict=True)) for own in found} == expected
    assert [own.support for own in found] == [len(expected[own.symbols]) for own in found]


def test_a_letter_tells_a_level_or_a_rise():
    y = np.array([0.0, 0, 0, 9, 9, 9, 9, 0, 5])
    assert symbol_sequence(y, "sax", 2, 3).tolist() == [0, 1, 2, 1]
    assert symbol_sequence(y, "haar", 2, 3).tolist() == [1, 2, 1, 0]

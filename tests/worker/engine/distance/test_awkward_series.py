import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.worker.engine.distance.twins import matrix, prepare
from worker.engine.distance.dtw import Dtw
from worker.engine.distance.edit import Edit, Lcss
from worker.engine.distance.entity import make_entity
from worker.engine.distance.features import LastValue
from worker.engine.distance.lock_step import Correlation, Euclidean
from worker.engine.distance.prepared import Prepared
from worker.engine.distance.sbd import Sbd
from worker.engine.distance.spectral import Periodogram, SpectralDivergence
from worker.engine.notes import InputError, collect_notes
from worker.jobs.shared.distances import DISTANCES

NAN = np.nan
T = np.arange(48.0)
NOISE = np.random.default_rng(0).normal(size=48)


def codes_and_matrix(*arguments):
    with collect_notes() as notes:
        distances = matrix(*arguments)
    return {note.code for note in notes}, distances


def test_dtw_takes_the_root():
    assert matrix(Dtw(), [[0, 0, 0], [2, 2, 2]])[0, 1] == pytest.approx(12**0.5)


def test_dtw_interpolates_a_gap_and_drops_missing_ends():
    codes, distances = codes_and_matrix(Dtw(0), [[NAN, 1, NAN, 3, NAN], [1, 2, 3]])
    assert (codes, distances[0, 1]) == ({"gaps_interpolated"}, 0)


def test_edit_charges_for_points_dropped_at_the_start():
    assert matrix(Edit(epsilon=0), [[1, 2, 3], [9, 9, 1, 2, 3]])[0, 1] == 2 / 5


def test_a_gap_of_exactly_epsilon_matches():
    assert matrix(Lcss(epsilon=0.1), [[0.3, 0.7], [0.4, 0.8]])[0, 1] == 0


@pytest.mark.parametrize(("distance", "apart"), [(Correlation(), 2**0.5), (Sbd(), 1)])
@pytest.mark.parametrize("length", [48, 40])
def test_flat_series_are_alike_and_uncorrelated_with_the_rest(distance, apart, length):
    codes, distances = codes_and_matrix(distance, [np.full(48, 0.1), np.full(length, 7.0), NOISE])
    assert "constant_series" in codes
    assert_allclose(distances[0], [0, 0, apart], atol=1e-12)


def test_a_series_that_is_flat_only_where_it_overlaps_is_uncorrelated():
    assert matrix(Correlation(), [[0.1, 0.1, 0.1, 5], [1, 3, 2]])[0, 1] == pytest.approx(2**0.5)


@pytest.mark.parametrize("name", [name for name in DISTANCES if name != "spectral_divergence"])
def test_exact_patterns_and_gaps_give_finite_distances(name):
    gapped = np.where(T % 7 == 3, NAN, NOISE)
    tables = [
        np.zeros(48),
        np.ones(48),
        3 + 0.1 * T,
        np.sin(T),
        np.tile([1, 5, 3, 9], 12),
        gapped,
        NOISE[:13],
    ]
    distances = matrix(DISTANCES[name](), tables)
    assert np.isfinite(distances).all()
    assert (distances >= 0).all()
    assert distances[3, 5] > 0


def test_a_flat_series_has_no_spectral_divergence():
    assert np.isfinite(matrix(SpectralDivergence(), [np.tile([1, 5, 3, 9], 12), NOISE])).all()
    with pytest.raises(InputError, match="periodogram"):
        matrix(SpectralDivergence(), [np.ones(48), NOISE])


@pytest.mark.parametrize("distance", [Periodogram(), SpectralDivergence()])
def test_spectra_of_different_lengths_are_compared_at_the_same_frequencies(distance):
    rng = np.random.default_rng(1)
    cases = [(120, 12), (600, 12), (120, 5), (84, 5)]
    tables = [np.sin(2 * np.pi * np.arange(n) / period) + rng.normal(0, 0.3, n) for n, period in cases]
    distances = matrix(distance, tables)
    assert max(distances[0, 1], distances[2, 3]) < distances[:2, 2:].min() / 2


def test_lock_step_distances_align_on_times():
    first = make_entity("a", [np.array([1.0, 2, 3, 4])], [np.array([10, 20, 30, 40])])
    second = make_entity("b", [np.array([3.0, 7, 50])], [np.array([30, 40, 50])])
    with collect_notes() as notes:
        Euclidean().settle([first, second])
    assert [note.code for note in notes] == ["partial_overlap"]
    assert Euclidean().within(Prepared.pack([Euclidean().prepare(e) for e in (first, second)]))[0, 1] == 3


def test_series_that_share_no_time_are_named():
    with pytest.raises(InputError, match=r"'s0' and 's2'.*dtw"):
        matrix(Euclidean(), [[1, 2, NAN, NAN], [1, 2, 3, 4], [NAN, NAN, 3, 4]])
    with pytest.raises(InputError, match="0 times"):
        matrix(Euclidean(), [[1, NAN, 1, NAN, 1], [NAN, 2, NAN, 2, NAN, 2], [NAN, NAN, 3, 3]])


def test_coordinates_fill_gaps_and_say_so():
    distance, prepared = prepare(Euclidean(), [[1, NAN, 3, 4], [NAN, 5, 6, 7]])
    with collect_notes() as notes:
        assert distance.coordinates(prepared).tolist() == [[1, 2, 3, 4], [5, 5, 6, 7]]
    assert [note.code for note in notes] == ["gaps_interpolated"]


def test_an_old_last_value_is_reported():
    codes, distances = codes_and_matrix(LastValue(), [[1, 5, NAN], [1, 2, 3]])
    assert (codes, distances[0, 1]) == ({"different_ends"}, 2)


@pytest.mark.parametrize("name", ["correlation", "cort", "sax", "acf", "periodogram", "piccolo", "maharaj"])
def test_one_value_is_too_short_where_a_distance_needs_more(name):
    with pytest.raises(InputError) as refusal:
        matrix(DISTANCES[name](), [[4], NOISE, -NOISE])
    assert refusal.value.code == "too_short"


def test_channels_are_lined_up_on_their_times_and_normalised_one_by_one():
    channels = [np.array([2.0, 4, 6]), np.array([30.0, 10])]
    times = [np.array([1, 2, 3]), np.array([2, 4])]
    entity = make_entity("a", channels, times, "range")
    assert entity.times.tolist() == [1, 2, 3, 4]
    assert_array_equal(entity.values.T, [[0, 0.5, 1, NAN], [NAN, 1, NAN, 0]])


@pytest.mark.parametrize("normalize", ["z", "range"])
def test_normalising_a_flat_series_gives_zeros_and_a_warning(normalize):
    codes, distances = codes_and_matrix(Euclidean(), [[7, 7], [1, 3]], normalize)
    assert (codes, distances[0, 1]) == ({"constant_series"}, pytest.approx(2**0.5 if normalize == "z" else 1))


@pytest.mark.parametrize(("values", "code"), [([NAN, NAN], "no_values"), ([1e200, 2e200], "too_large")])
def test_what_cannot_be_compared_is_refused(values, code):
    with pytest.raises(InputError) as refusal:
        make_entity("a", [np.array(values)])
    assert refusal.value.code == code


def test_a_gap_between_irregular_times_is_filled_by_time():
    entity = make_entity("a", [np.array([0, NAN, 10])], [np.array([0, 9, 10])], irregular=True)
    with collect_notes():
        assert_allclose(entity.filled().ravel(), [0, 9, 10])

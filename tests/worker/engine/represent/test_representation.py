import numpy as np
import pytest
import pywt
from numpy.testing import assert_allclose, assert_array_equal
from scipy import fft, stats

from worker.engine.represent.fourier import periodic_components
from worker.engine.represent.haar import haar, haar_spans, inverse_haar
from worker.engine.represent.representation import sax_word, segment_means, top_coefficients

BASES = pytest.mark.parametrize("basis", ["haar", "fourier", "cosine"])


def walk(n):
    return 50 + np.random.default_rng(n).normal(size=n).cumsum()


@pytest.mark.parametrize(
    ("basis", "oracle"),
    [
        ("haar", lambda y: np.concatenate(pywt.wavedec(y, "haar"))),
        ("fourier", fft.rfft),
        ("cosine", lambda y: fft.dct(y, norm="ortho")),
    ],
)
def test_coefficients_equal_pywavelets_and_scipy(basis, oracle):
    kept = top_coefficients(walk(64), basis, None, 1.0)
    assert sorted(kept.indices) == list(range(len(oracle(walk(64)))))
    assert_allclose(kept.values, oracle(walk(64))[kept.indices], atol=1e-10)


def test_haar_equals_pywavelets_on_the_levels_that_divide_the_length():
    assert_allclose(haar(walk(24))[3:], np.concatenate(pywt.wavedec(walk(24), "haar", level=3)[1:]))


@pytest.mark.parametrize("n", [1, 2, 3, 7, 12, 37])
def test_the_haar_basis_is_orthonormal_and_lies_on_its_spans(n):
    basis = haar(np.eye(n)).T
    assert_allclose(basis @ basis.T, np.eye(n), atol=1e-12)
    assert_allclose(inverse_haar(haar(walk(n))), walk(n))
    for vector, (first, middle, stop) in zip(basis, haar_spans(n), strict=True):
        signs = np.repeat([0, 1, -1, 0], np.diff([0, first, middle, stop, n]))
        assert_array_equal(np.sign(vector.round(12)), signs)


@BASES
@pytest.mark.parametrize("n", [1, 2, 37, 100])
def test_with_every_coefficient_the_series_comes_back(basis, n):
    kept = top_coefficients(walk(n), basis, n, None)
    assert_allclose(kept.reconstruction, walk(n))
    assert kept.energy_kept == pytest.approx(1)


@BASES
@pytest.mark.parametrize("n", [37, 100])
def test_a_share_of_the_energy_takes_the_fewest_coefficients_that_hold_it(basis, n):
    y = walk(n)
    kept = top_coefficients(y, basis, None, 0.9)
    assert kept.energy_kept >= 0.9 > top_coefficients(y, basis, len(kept.indices) - 1, None).energy_kept
    assert kept.energy_kept == pytest.approx(kept.energies.sum())
    assert kept.rmse == pytest.approx(np.sqrt(np.mean((y - kept.reconstruction) ** 2)))
    for other in (y * 1e-8, y * 1e20, y + 1e9):
        assert_array_equal(top_coefficients(other, basis, None, 0.9).indices, kept.indices)


@BASES
def test_a_constant_series_needs_one_coefficient(basis):
    kept = top_coefficients(np.full(30, 42.5), basis, None, 0.95)
    assert (kept.indices.tolist(), kept.rmse, kept.energy_kept) == ([0], 0, 1)


def test_periodic_components_give_back_the_sinusoids():
    t = np.arange(240)
    y = 1e3 + 3 * np.cos(2 * np.pi * t / 12 + 0.5) + 2 * np.cos(2 * np.pi * t / 40 - 1)
    found = [(c.period, c.amplitude, c.phase) for c in periodic_components(y, 3, 2, 2)]
    assert_allclose(found, [(12, 3, 0.5), (40, 2, -1)])
    assert [c.period for c in periodic_components(y, 3, 13, 2)] == [40]
    assert [c.period for c in periodic_components(y, 3, 2, 7)] == [12]


def test_a_lone_spike_has_no_periodic_component():
    assert periodic_components(np.eye(101)[30], 1, 2, 2) == []


def test_segment_means_are_in_the_series_unit():
    result = segment_means(np.array([1.0, 3, 10, 20]), 2)
    assert_allclose(result.reconstruction, [2, 2, 15, 15])
    assert result.rmse == pytest.approx(np.sqrt(13))


def test_a_symbol_is_read_back_as_the_mean_of_its_band():
    y = np.array([-3.0, -1, 1, 3])
    cuts = stats.norm.ppf([0, 0.25, 0.5, 0.75, 1])
    word = sax_word(y, 4, 4, equal_depth=False)
    assert_array_equal(word.symbols, [0, 1, 2, 3])
    assert_allclose(word.reconstruction, y.std() * stats.truncnorm.mean(cuts[:-1], cuts[1:]))
    assert_allclose(sax_word(y, 4, 2, equal_depth=True).reconstruction, [-2, -2, 2, 2])

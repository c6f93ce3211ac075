import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage, signal

from worker.engine.describe.spectrum import periodogram, smoothed_spectrum, spectral_entropy

NOISE = np.random.default_rng(0).normal(size=1001)


def test_the_periodogram_equals_scipys():
    frequencies, power = signal.periodogram(3 * NOISE + 7, return_onesided=False)
    spectrum = periodogram(3 * NOISE + 7)
    assert_allclose(spectrum.frequencies, frequencies[1:501])
    assert_allclose(spectrum.power, power[1:501])


@pytest.mark.parametrize("half_width", [0, 3, 150])
def test_smoothing_is_a_mirrored_moving_average(half_width):
    expected = ndimage.uniform_filter1d(periodogram(NOISE).power, 2 * half_width + 1, mode="reflect")
    assert_allclose(smoothed_spectrum(NOISE, half_width).power, expected)


def test_entropy_falls_from_noise_to_a_sine():
    sine = np.sin(2 * np.pi * np.arange(1001) / 13)
    assert spectral_entropy(NOISE) > 0.98 > spectral_entropy(sine + NOISE) > 0.4 > spectral_entropy(sine)
    assert spectral_entropy(NOISE * 1e20) == pytest.approx(spectral_entropy(NOISE))

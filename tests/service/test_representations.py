import io

import numpy as np
import polars as pl
import pytest
import pywt
from numpy.testing import assert_allclose
from scipy import fft

from tests.service.running import as_series, codes

WALK = 50 + np.random.default_rng(0).normal(size=64).cumsum()


def represent(api, y, **method):
    return api.result("representations", series=as_series([y]), method=method)["series"][0]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("haar", np.concatenate(pywt.wavedec(WALK, "haar"))),
        ("fourier", fft.rfft(WALK)),
        ("cosine", fft.dct(WALK, norm="ortho")),
    ],
)
def test_the_largest_coefficients_are_kept_and_all_give_the_series_back(api, name, expected):
    kept = represent(api, WALK, name=name, count=5)["coefficients"]
    largest = np.argsort(-np.abs(expected))[:5]
    assert [c["index"] for c in kept] == largest.tolist()
    assert_allclose([complex(c["value"], c["imaginary"] or 0) for c in kept], expected[largest])
    assert_allclose(represent(api, WALK[:37], name=name, energy=1)["reconstruction"], WALK[:37])


def test_by_default_most_of_the_variance_is_kept(api):
    job = api.job("representations", series=as_series([WALK]))
    (entry,) = job["result"]["series"]
    assert job["spec"]["method"] == {"name": "cosine", "count": None, "energy": 0.95}
    assert (
        0.95 <= entry["energy_kept"] == pytest.approx(1 - np.var(WALK - entry["reconstruction"]) / WALK.var())
    )
    assert len(entry["coefficients"]) < 20


def test_a_haar_coefficient_says_where_a_step_is(api):
    constant, step = represent(api, [1, 1, 1, 1, 7, 7], name="haar")["coefficients"]
    assert (constant["first"], constant["middle"], constant["last"]) == (0, None, 5)
    assert (step["first"], step["middle"], step["last"], step["energy"]) == (0, 4, 5, pytest.approx(1))


def test_fourier_lists_the_dominant_sinusoid(api):
    y = 100 + 20 * np.cos(2 * np.pi * np.arange(120) / 12)
    (component,) = represent(api, y, name="fourier")["sinusoids"]
    assert (component["period"], component["amplitude"]) == pytest.approx((12, 20))


def test_paa_and_sax_summarise_equal_stretches(api):
    y = [0, 0, 1, 1, 2, 4, 90, 110]
    assert represent(api, y, name="paa", segments=4)["means"] == pytest.approx([0, 1, 3, 100])
    assert represent(api, y, name="sax", segments=4)["word"] == "bbbd"
    assert represent(api, y, name="sax", segments=4, breakpoints="equal_depth")["word"] == "abcd"


@pytest.mark.parametrize("name", ["haar", "fourier", "cosine", "paa", "sax"])
def test_awkward_series_are_repaired_or_get_their_own_error(api, name):
    data = {"flat": [42.5] * 30, "one": [4], "gap": [1, np.nan, 3, 4], "nulls": [np.nan] * 3}
    flat, one, gap, nulls = api.result("representations", series=as_series(data), method={"name": name})[
        "series"
    ]
    assert_allclose(flat["reconstruction"] + one["reconstruction"], [42.5] * 30 + [4])
    assert (codes(gap), len(gap["reconstruction"])) == (["gaps_interpolated"], 4)
    assert nulls["error"]["code"] == "no_values"


def test_two_rules_for_what_to_keep_are_refused(api):
    method = {"name": "haar", "count": 3, "energy": 0.5}
    assert "not both" in api.refusal("representations", series=as_series([WALK]), method=method)["detail"]


def test_the_export_holds_the_coefficients_and_the_reconstruction(api):
    series = as_series([WALK], start="2024-01-01")
    job = api.job("representations", series=series, frequency="P1D", method={"name": "fourier", "count": 3})
    table = pl.read_csv(io.StringIO(api.get(f"/v1/jobs/{job['id']}/export").text))
    assert table["part"].to_list() == ["coefficient"] * 3 + ["reconstruction"] * 64
    assert (table["value"][0], table["time"][3]) == (pytest.approx(WALK.sum()), "2024-01-01")

import csv
import io

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from tests.reference import r_series, reference
from tests.service.running import as_series, codes

NOISE = np.random.default_rng(0).normal(size=600)
T = np.arange(600)


def describe(api, y, **spec):
    return api.result("descriptions", series=as_series([y]), **spec)["series"][0]


def test_with_no_options_the_diagnostics_equal_rs(api):
    cases = reference("diagnostics")
    series = as_series({case["series"]: r_series(case["series"])[0] for case in cases})
    for case, entry in zip(cases, api.result("descriptions", series=series)["series"], strict=True):
        assert_allclose([entry["acf"][1:13], entry["pacf"][1:13]], [case["acf"], case["pacf"]], atol=1e-8)
        assert_allclose(
            [entry[test]["statistic"] for test in ("kpss", "ljung_box", "mcleod_li", "jarque_bera")],
            [case[test] for test in ("kpss", "ljung_box_10", "mcleod_li_10", "jarque_bera")],
        )
        assert (entry["differences"], entry["seasonal_differences"]) == (case["ndiffs"], case["nsdiffs"] or 0)


def test_strengths_and_arimas_differences_equal_rs(api):
    case = reference("decomposition")["mstl"][0]
    entry = describe(api, r_series(case["series"])[0])
    assert entry["seasonal"] == [{"period": 12, "strength": pytest.approx(case["seasonal_strength"][0])}]
    assert entry["trend_strength"] == pytest.approx(case["trend_strength"])
    # R's auto.arima gives USAccDeaths the orders (0,1,1)(0,1,1), though the raw series passes KPSS.
    assert (entry["differences"], entry["differences_after_seasonal"]) == (0, 1)


def test_moments_skip_gaps(api):
    y, _ = r_series("presidents")
    entry = describe(api, y)
    x = y[~np.isnan(y)]
    assert (entry["observation_count"], entry["missing_count"]) == (114, 6)
    assert_allclose(
        [entry[name] for name in ("mean", "sd", "skewness", "excess_kurtosis", "correlation_bound")],
        [x.mean(), x.std(ddof=1), stats.skew(x), stats.kurtosis(x), 1.96 / 114**0.5],
    )
    quartiles = [entry[name] for name in ("minimum", "lower_quartile", "median", "upper_quartile", "maximum")]
    assert_allclose(quartiles, np.percentile(x, [0, 25, 50, 75, 100]))
    assert codes(entry) == ["gaps_interpolated"]


def test_a_season_stands_out_of_the_spectrum_beside_its_harmonics(api):
    t = np.arange(144)
    spectrum = describe(api, 2 * t + 40 * np.sin(np.pi * t / 6) + 25 * np.sin(np.pi * t / 3))["spectrum"]
    before, season, between = (spectrum["power"][cycles - 1] for cycles in (8, 12, 18))
    assert season > max(before, between)


def test_the_spectrum_peaks_at_the_season_and_holds_the_variance(api):
    y = 3 * np.sin(2 * np.pi * T / 5) + NOISE
    spectrum = describe(api, y, spectrum_size=20)["spectrum"]
    assert len(spectrum["power"]) == 20
    assert spectrum["frequencies"][np.argmax(spectrum["power"])] == pytest.approx(0.2, abs=0.025)
    assert np.mean(spectrum["power"]) == pytest.approx(y.var(), rel=0.01)


def test_linearity_tells_changing_variance_from_plain_memory(api):
    linear = np.zeros(600)
    arch = np.zeros(600)
    for t in range(1, 600):
        linear[t] = 0.8 * linear[t - 1] + NOISE[t]
        arch[t] = np.sqrt(0.2 + 0.7 * arch[t - 1] ** 2) * NOISE[t]
    assert describe(api, linear)["linearity"]["p_value"] > 0.05
    assert describe(api, arch)["linearity"]["p_value"] < 0.001


@pytest.mark.parametrize(("scale", "shift"), [(1e-8, 0), (1e20, 0), (1, 1e9)])
def test_the_unit_changes_no_test(api, scale, shift):
    y = 20 + 0.3 * T[:100] + NOISE[:100]
    plain = describe(api, y)
    scaled = describe(api, y * scale + shift)
    for name in (
        "periods",
        "acf",
        "kpss",
        "adf",
        "linearity",
        "differences",
        "spectral_entropy",
        "trend_strength",
    ):
        assert scaled[name] == pytest.approx(plain[name], rel=1e-4, abs=1e-6), name


def test_each_awkward_series_gets_what_can_be_said_of_it(api):
    line = 3 + 0.1 * T[:50]
    line[20] += 1e-13
    data = {
        "constant": [42.5] * 30,
        "one": [4],
        "three": [4, 6, 5],
        "nulls": [np.nan] * 5,
        "line": line,
        "pattern": [1, 5, 3, 9] * 10,
        "spike": 13 * np.eye(120)[70],
        "every other": np.where(T[:60] % 2, np.nan, NOISE[:60]),
    }
    job = api.job("descriptions", series=as_series(data))
    constant, one, three, nulls, line, pattern, spike, sparse = job["result"]["series"]
    assert (constant["mean"], constant["sd"], constant["acf"]) == (42.5, 0, None)
    assert (codes(constant), codes(one), codes(three)) == (["constant_series"], ["too_short"], ["too_short"])
    assert (one["sd"], three["sd"]) == (None, pytest.approx(1))
    assert (nulls["error"]["code"], codes(job)) == ("no_values", ["series_failed"])
    assert (line["periods"], line["differences"], line["trend_strength"], line["linearity"]) == (
        [],
        1,
        1,
        None,
    )
    assert (pattern["seasonal"], pattern["differences_after_seasonal"]) == ([{"period": 4, "strength": 1}], 0)
    assert (spike["periods"], spike["differences"]) == ([], 0)
    assert (sparse["adf"], sparse["acf"][1]) == (None, 0)


def test_ten_minute_data_has_a_day_and_a_week(api):
    t = np.arange(2 * 1008)
    y = np.sin(2 * np.pi * t / 144) * (t % 1008 < 720) + 0.1 * np.random.default_rng(1).normal(size=len(t))
    series = as_series([y], start="2024-01-01T00:00")
    assert api.result("descriptions", series=series, frequency="PT10M")["series"][0]["periods"] == [144, 1008]


def test_a_lag_beyond_the_series_is_cut_and_reported(api):
    entry = describe(api, NOISE[:20], max_lag=50)
    assert (len(entry["acf"]), codes(entry)) == (20, ["option_reduced"])


def test_the_export_has_a_row_for_each_measure(api):
    job = api.job("descriptions", series=as_series([NOISE[:50]]))
    rows = list(csv.DictReader(io.StringIO(api.get(f"/v1/jobs/{job['id']}/export").text)))
    assert [float(row["value"]) for row in rows if row["measure"] == "acf"] == job["result"]["series"][0][
        "acf"
    ]
    assert [float(row["value"]) for row in rows if row["measure"] == "mean"] == pytest.approx(
        [NOISE[:50].mean()]
    )

import numpy as np
import polars as pl
import pytest
from scipy.spatial.distance import cdist

from tests.reference import data_file
from tests.service.running import as_series, codes
from tests.worker.engine.mine.window_twins import match_distances, shapes, walk

T = np.arange(1000)
SINE = np.sin(2 * np.pi * T / 50)


def found(entry):
    return [(discord["position"], discord["distance"]) for discord in entry["discords"]]


@pytest.mark.parametrize(
    ("normalize", "expected"),
    [("none", [(411, 1.504585), (37, 0.478774)]), ("z", [(430, 5.279080), (318, 4.175756)])],
)
def test_the_discords_of_an_ecg_are_those_of_an_exhaustive_search(api, normalize, expected):
    """The positions are also those that jMotif publishes."""
    series = as_series([np.loadtxt(data_file("ecg/ecg0606.csv"))])
    result = api.result("discords", series=series, window=100, count=2, normalize=normalize)
    np.testing.assert_allclose(found(result["series"][0]), expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize("normalize", ["z", "none"])
@pytest.mark.parametrize("window", [20, 50])
def test_a_flat_stretch_gives_the_same_discords_in_any_unit_and_none_of_rounding_noise(
    api, normalize, window
):
    y = np.where((T >= 400) & (T < 460), SINE[400], SINE)
    series = as_series([y, y * 1e-7, y + 1e9, SINE + 1e9])
    result = api.result("discords", series=series, window=window, count=10, normalize=normalize)
    plain, small, high, exact = (np.array(found(entry)) for entry in result["series"])
    assert len(plain) > 0
    assert all(400 - window < position < 460 for position in plain[:, 0])
    np.testing.assert_allclose(small * [1, 1 if normalize == "z" else 1e7], plain, rtol=1e-6)
    np.testing.assert_allclose(high, plain, rtol=1e-5)
    assert len(exact) == 0


def test_one_tall_cycle_is_found_by_raw_values(api):
    y = np.where(T // 50 == 12, 5 * SINE, SINE)
    result = api.result("discords", series=as_series([y]), window=50, count=1, normalize="none")
    ((position, distance),) = found(result["series"][0])
    assert position in (600, 601)
    assert distance == pytest.approx(4 * 25**0.5)


def test_a_long_profile_is_cut_into_chunks_beside_short_and_bad_series(api):
    y = walk(50_000)
    dataset = api.dataset({"short": y[:300], "long": y, "empty": y * np.nan})
    job = api.job("discords", dataset_id=dataset, window=32, include_profile=True)
    short, long, empty = job["result"]["series"]
    assert job["progress"]["total"] > 3
    rows = shapes(y, 32, True)
    picked = np.arange(0, 49_969, 2498)
    distances = np.where(
        np.abs(picked[:, None] - np.arange(len(rows))) < 32, np.inf, cdist(rows[picked], rows)
    )
    np.testing.assert_allclose(np.array(long["profile"])[picked], distances.min(axis=1))
    np.testing.assert_allclose(short["profile"], match_distances(y[:300], 32, True).min(axis=1))
    assert empty["error"]["code"] == "no_values"


def test_the_default_window_is_a_day_of_hourly_data_and_a_long_gap_is_no_discord(api):
    y = np.sin(2 * np.pi * T / 24) + 0.05 * np.random.default_rng(0).normal(size=len(T))
    y[200:260], y[720:732] = np.nan, -y[720:732]
    job = api.job(
        "discords", series=as_series([y], start="2024-01-01"), frequency="PT1H", count=1, neighbor=2
    )
    (entry,) = job["result"]["series"]
    assert job["result"]["window"] == 24
    assert 696 < entry["discords"][0]["position"] < 732
    assert codes(entry) == ["gaps_interpolated", "windows_skipped"]
    table = pl.read_csv(api.get(f"/v1/jobs/{job['id']}/export").content)
    assert table.select("part", "time").rows() == [("discord", entry["discords"][0]["time"])]


def test_a_window_too_long_for_every_series_is_refused_and_for_one_is_its_error(api):
    series = as_series([SINE[:100], SINE[:30], [5] * 100])
    for spec in ({"window": 101}, {"window": 51}, {"window": 10, "neighbor": 90}):
        refusal = api.refusal("discords", series=series, **spec)
        assert (refusal["code"], refusal["errors"][0]["pointer"]) == ("too_short", "/window")
    good, short, flat = api.result("discords", series=series, window=50)["series"]
    assert (good["error"], short["error"]["code"]) == (None, "too_short")
    assert (flat["discords"], codes(flat)) == ([], ["constant_series"])


def test_an_oddity_that_occurs_twice_is_found_by_a_later_neighbor(api):
    y = np.where(np.isin(T // 50, [4, 14]), np.abs(SINE), SINE) + 0.02 * np.random.default_rng(0).normal(
        size=len(T)
    )
    spec = {"series": as_series([y]), "window": 50, "count": 2}
    twinned, apart = (found(api.result("discords", neighbor=k, **spec)["series"][0]) for k in (1, 50))
    assert max(distance for _, distance in twinned) < 1
    assert sorted(position for position, _ in apart) == pytest.approx([225, 725], abs=49)

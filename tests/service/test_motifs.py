import numpy as np
import polars as pl
import pytest

from tests.service.running import as_series, codes

SHAPE = 10 * np.sin(np.linspace(0, 3 * np.pi, 30) ** 1.2) + 6
FREQUENT = {"name": "most_frequent"}


def planted(starts, length=600, seed=0):
    y = np.random.default_rng(seed).normal(size=length)
    for start in starts:
        y[start : start + 30] = SHAPE + 0.05 * y[start : start + 30]
    return y


def starts(motif):
    return sorted(at["position"] for at in motif["occurrences"])


def test_the_closest_pair_is_the_planted_shape_at_each_window_length(api):
    y = planted([100, 430])
    result = api.result("motifs", series=as_series([y]), windows=[30, 20], count=1)
    short, whole = result["series"][0]["motifs"]
    assert (result["windows"], short["window"], np.diff(starts(short))) == ([20, 30], 20, 330)
    assert (starts(whole), whole["values"]) == ([100, 430], y[100:130].tolist())
    correlation = np.corrcoef(y[100:130], y[430:460])[0, 1]
    assert whole["distance"] == pytest.approx(np.sqrt(60 * (1 - correlation)))
    assert np.diff(starts(api.result("motifs", series=as_series([y]))["series"][0]["motifs"][0])) == 330


def test_the_most_frequent_shape_lists_all_its_occurrences(api):
    series = as_series([planted([50, 200, 330, 500])])
    (entry,) = api.result("motifs", series=series, window=30, method=FREQUENT | {"max_distance": 0.5})[
        "series"
    ]
    assert (starts(entry["motifs"][0]), entry["motifs"][0]["support"]) == ([50, 200, 330, 500], 3)


def test_dtw_also_matches_a_warped_copy(api):
    y = planted([50, 200])
    y[400:430] = np.interp(29 * np.linspace(0, 1, 30) ** 1.25, np.arange(30), SHAPE)
    for distance, count in (
        ({"name": "euclidean"}, 2),
        ({"name": "dtw"}, 3),
        ({"name": "dtw", "radius": 9}, 3),
    ):
        method = FREQUENT | {"distance": distance}
        result = api.result("motifs", series=as_series([y]), window=30, method=method | {"max_distance": 1.2})
        assert len(starts(result["series"][0]["motifs"][0])) == count


@pytest.mark.parametrize("distance", ["euclidean", "dtw"])
def test_the_tiniest_radius_finds_exact_repeats(api, distance):
    series = as_series([np.tile(0.1 * SHAPE[:7], 4) + 1e9])
    result = api.result(
        "motifs",
        series=series,
        window=7,
        method=FREQUENT | {"max_distance": 1e-300, "distance": {"name": distance}},
    )
    assert [starts(motif) for motif in result["series"][0]["motifs"]] == [[0, 7, 14, 21]]


def test_across_series_a_shape_is_credited_once_a_series_and_bad_series_stay_out(api):
    rows = [planted(own, 200, seed) * 10**seed for seed, own in enumerate([[20, 120], [], [70], [150]])]
    series = as_series([[np.nan] * 99, *rows, [1, 2, 3]], start="2024-01-01")
    spec = {"series": series, "frequency": "P1D", "window": 30, "scope": "across", "count": 1}
    job = api.job("motifs", method=FREQUENT | {"max_distance": 0.5}, **spec)
    (motif,) = job["result"]["motifs"]
    places = [("s1", 20), ("s1", 120), ("s3", 70), ("s4", 150)]
    assert (motif["support"], sorted((at["series_id"], at["position"]) for at in motif["occurrences"])) == (
        3,
        places,
    )
    errors = [entry["error"] and entry["error"]["code"] for entry in job["result"]["series"]]
    assert errors == ["no_values", None, None, None, None, "too_short"]
    table = pl.read_csv(api.get(f"/v1/jobs/{job['id']}/export").content).filter(pl.col("error").is_null())
    assert sorted(table.select("id", "position").rows()) == places
    a, b = api.result("motifs", **spec)["motifs"][0]["occurrences"]
    assert a["series_id"] != b["series_id"]
    assert a["time"] == str(np.datetime64("2024-01-01") + a["position"])


def test_a_long_search_across_series_is_cut_into_chunks(api):
    dataset = api.dataset([planted([40 * seed] if seed % 2 else [], 1500, seed) for seed in range(12)])
    job = api.job(
        "motifs", dataset_id=dataset, window=30, scope="across", method=FREQUENT | {"max_distance": 0.5}
    )
    assert job["progress"]["total"] > 3
    assert starts(job["result"]["motifs"][0]) == [40, 120, 200, 280, 360, 440]


@pytest.mark.parametrize("method", ["closest_pairs", "most_frequent"])
def test_a_flat_stretch_gives_the_same_motifs_in_any_unit_and_is_none_itself(api, method):
    y = np.sin(2 * np.pi * np.arange(600) / 50)
    y[200:260] = y[200]
    series = as_series([y, y * 1e-7, y + 1e9])
    entries = api.result("motifs", series=series, window=20, method={"name": method})["series"]
    plain, small, high = ([starts(motif) for motif in entry["motifs"]] for entry in entries)
    assert plain == small == high != []
    assert not any(200 <= start <= 240 for motif in plain for start in motif)


def test_patterns_skip_gaps_and_are_mined_at_each_resolution(api):
    letters = {"a": -1, "b": 0, "c": 1}
    words = ["acacbb", "abcacb", "bbacac", "bbaacc"]
    series = as_series([np.repeat([letters[letter] for letter in word], 4) for word in words])
    method = {"name": "patterns", "alphabet": 3, "resolutions": [4], "min_share": 0.75}
    result = api.result("motifs", series=series, scope="across", count=1, method=method)
    (pattern,) = result["patterns"]
    assert (pattern["word"], pattern["support"], pattern["share"]) == ("acac", 3, 0.75)
    assert [at["position"] for at in pattern["occurrences"]] == [0, 0, 8]
    unbroken = api.result("motifs", series=series, scope="across", count=1, method=method | {"max_gap": 0})
    assert unbroken["patterns"][0]["word"] == "cac"

    method = {"name": "patterns", "symbols": "haar", "resolutions": [2, 4], "max_gap": 0, "max_length": 2}
    wave = as_series([[0, 1, 2, 3, 3, 2, 1, 0] * 20])
    job = api.job("motifs", series=wave, count=1, method=method)
    assert [(own["resolution"], own["word"]) for own in job["result"]["series"][0]["patterns"]] == [
        (2, "aa"),
        (4, "da"),
    ]
    assert len(pl.read_csv(api.get(f"/v1/jobs/{job['id']}/export").content)) == 40


def test_patterns_are_counted_whether_listed_or_not_from_the_least_length(api):
    """abab… has the unbroken words ab, ba, aba, bab, abab and baba."""
    method = {"name": "patterns", "alphabet": 2, "resolutions": [1], "max_gap": 0, "max_length": 4}
    for least, count in ((2, 6), (4, 2)):
        spec = {"series": as_series([[0, 1] * 20]), "count": 1, "method": method | {"min_length": least}}
        assert api.result("motifs", **spec)["series"][0]["pattern_count"] == count


def test_a_support_so_low_that_patterns_explode_is_refused(api):
    series = as_series([planted([], seed=seed) for seed in range(5)])
    method = {"name": "patterns", "resolutions": [1], "min_share": 0.001, "max_gap": 5, "max_length": 50}
    for scope in ("within", "across"):
        error = api.job("motifs", series=series, scope=scope, method=method)["error"]
        assert error["code"] == "too_many_patterns"
        assert "min_share" in error["message"]


def test_what_cannot_be_searched_is_refused_or_reported(api):
    series = as_series([planted([], 100)])
    assert api.refusal("motifs", series=series, windows=[10, 101])["code"] == "too_short"
    assert api.refusal("motifs", series=series, scope="across")["code"] == "too_few_series"
    assert (
        "resolutions" in api.refusal("motifs", series=series, window=9, method={"name": "patterns"})["detail"]
    )
    (flat,) = api.result("motifs", series=as_series([[7] * 100]))["series"]
    assert (flat["motifs"], codes(flat)) == ([], ["constant_series", "no_motifs"])

import csv

import numpy as np
import pytest

from tests.reference import reference
from tests.service.running import as_series, codes

PAPER = reference("generalized-ward")["trend"]
POLAND = {"series": as_series({"poland": PAPER["values"]}, start="1970"), "frequency": "P1Y"}
BENT = [1, 2, 3, 4, 5, 6, 9, 7, 5, 3, 1, -1]
WARD = {"name": "generalized_ward"}


def test_the_default_finds_lines_and_exports_them(api):
    job = api.job("segmentations", series=as_series({"a": BENT}, start="2020-01"), frequency="P1M")
    entry = job["result"]["series"][0]
    assert job["result"]["method"] == {"name": "optimal", "fit": "line", "min_size": 3}
    assert [(s["first"], s["last"], s["slope"], s["intercept"]) for s in entry["segments"]] == [
        (0, 5, 1, 1),
        (6, 11, -2, 21),
    ]
    assert [stage["k"] for stage in entry["stages"]] == [4, 3, 2, 1]
    assert entry["stages"][-1]["increase"] == pytest.approx(np.polyfit(range(12), BENT, 1, full=True)[1][0])
    rows = list(csv.DictReader(api.get(f"/v1/jobs/{job['id']}/export").text.splitlines()))
    assert [(row["segment"], row["start"][:10], row["end"][:10], float(row["slope"])) for row in rows] == [
        ("0", "2020-01-01", "2020-06-01", 1),
        ("1", "2020-07-01", "2020-12-01", -2),
    ]


@pytest.mark.parametrize("run", PAPER["runs"])
def test_generalized_ward_gives_the_papers_stages(api, run):
    method = WARD | {"r": run["r"], "contiguous": run["contiguous"]}
    entry = api.result("segmentations", method=method, **POLAND)["series"][0]
    stages = {stage["k"]: stage for stage in entry["stages"]}
    for expected in run["stages"]:
        stage = stages[expected["k"]]
        assert stage["increase"] == expected["increase"]
        assert [[1970 + position for position in group] for group in stage["groups"]] == expected["groups"]
    assert entry["k"] == 2
    for segment, group in zip(entry["segments"], stages[2]["groups"], strict=True):
        values = np.array(PAPER["values"])[group]
        measure = np.linalg.det if run["r"] == 2 else np.trace
        assert segment["generalized_variance"] == pytest.approx(measure(np.cov(group, values, bias=True)))
        assert [segment["slope"], segment["intercept"]] == pytest.approx(np.polyfit(group, values, 1))


def test_levels_with_k_given(api):
    series = as_series({"a": [8] * 24 + [5.5] * 200})
    result = api.result("segmentations", series=series, method={"name": "optimal", "fit": "level"}, k=2)
    segments = result["series"][0]["segments"]
    assert [(s["first"], s["slope"], s["intercept"], s["start"]) for s in segments] == [
        (0, 0, 8, None),
        (24, 0, 5.5, None),
    ]


@pytest.mark.parametrize("method", [{"name": "optimal"}, WARD, WARD | {"contiguous": False}])
def test_awkward_series_each_get_their_own_answer(api, method):
    gapped = [np.nan, *BENT[1:8], np.nan, *BENT[9:]]
    data = {
        "flat": [42.5] * 30,
        "line": 3 + 0.1 * np.arange(40),
        "gaps": gapped,
        "two": [4, 6],
        "none": [np.nan],
    }
    flat, line, gaps, two, none = api.result("segmentations", series=as_series(data), method=method)["series"]
    assert (flat["k"], codes(flat), flat["segments"][0]["intercept"]) == (1, ["constant_series"], 42.5)
    assert (line["k"], line["segments"][0]["slope"]) == (1, pytest.approx(0.1))
    assert (codes(gaps), sum(segment["size"] for segment in gaps["segments"])) == (["gaps_skipped"], 10)
    assert (two["error"]["code"], none["error"]["code"]) == ("too_short", "no_values")


def test_a_choice_at_max_k_is_reported(api):
    entry = api.result("segmentations", series=as_series([np.arange(300.0) ** 2]), max_k=4)["series"][0]
    assert (entry["k"], codes(entry)) == (4, ["max_k_reached"])


def test_a_long_series_lists_groups_only_up_to_max_k(api):
    walk = np.random.default_rng(0).normal(size=300).cumsum()
    stages = api.result("segmentations", series=as_series([walk]), method=WARD, max_k=3)["series"][0][
        "stages"
    ]
    assert [stage["k"] for stage in stages] == [3, 2, 1]


@pytest.mark.parametrize(
    ("spec", "code", "cure"),
    [({"k": 8}, "too_short", "7 or less"), ({"k": 21, "method": WARD}, "no_such_stage", "20 or 22")],
)
def test_an_impossible_k_names_one_that_would_do(api, spec, code, cure):
    error = api.job("segmentations", **POLAND, **spec)["error"]
    assert error["code"] == code
    assert cure in error["message"]


def test_what_cannot_work_is_refused_at_submission(api):
    assert (
        api.refusal("segmentations", method=WARD | {"r": 3}, **POLAND)["errors"][0]["pointer"] == "/method/r"
    )
    assert (
        "level" in api.refusal("segmentations", method={"name": "optimal", "min_size": 1}, **POLAND)["detail"]
    )
    long = as_series([np.arange(20_000)])
    assert (
        "contiguous"
        in api.refusal("segmentations", series=long, method=WARD | {"contiguous": False})["detail"]
    )

"""What all job kinds share."""

from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta

import numpy as np
import pytest

from tests.service.running import as_series, codes, problem, until
from tests.service.workloads import SMALL, chunked, midway, state, walks


def test_without_a_wait_the_job_is_accepted_and_found_at_its_location(api):
    response = api.post("/v1/forecasts", json=SMALL)
    assert (response.status_code, response.json()["status"], response.json()["result"]) == (
        202,
        "queued",
        None,
    )
    job = api.finish(api.json(response.headers["location"]))
    assert job["result"]["series"][0]["mean"] == [6, 6]
    assert job["progress"] == {"done": 1, "total": 1}
    created, started, finished, expires = (
        datetime.fromisoformat(job[f"{name}_at"]) for name in ("created", "started", "finished", "expires")
    )
    assert created <= started <= finished == expires - timedelta(days=30)


@pytest.mark.parametrize(
    "how",
    [
        {"params": {"wait": 60}},
        {"headers": {"Prefer": "respond-async, wait=600"}},
        {"headers": [("Prefer", "respond-async"), ("Prefer", "wait=60")]},
    ],
)
def test_a_wait_gives_the_result_at_once(api, how):
    response = api.post("/v1/forecasts", json=SMALL, **how)
    assert (response.status_code, response.json()["status"]) == (200, "succeeded")


def test_the_spec_in_a_reply_has_its_defaults_and_only_the_size_of_its_series(api):
    spec = api.submit("forecasts", **SMALL)["spec"]
    assert (spec["series"], spec["seed"], spec["levels"]) == ({"count": 1}, 0, [80, 95])


def test_the_spec_in_a_reply_lists_up_to_a_thousand_ids(api):
    ids = [f"s{i}" for i in range(1001)]
    spec = {"dataset_id": api.dataset([[1, 2]] * 1001), "model": {"name": "naive"}}
    assert api.job("forecasts", series_ids=ids[:2], **spec)["spec"]["series_ids"] == ids[:2]
    assert api.job("forecasts", series_ids=ids, **spec)["spec"]["series_ids"] == {"count": 1001}


def test_a_series_result_depends_on_its_id_and_the_seed_but_not_on_order_or_chunks(api):
    spec = chunked(api, 24)
    whole = api.job("densities", **spec)
    assert whole["progress"]["total"] > 3
    entries = {entry["id"]: entry for entry in whole["result"]["series"]}
    assert list(entries) == [f"s{i}" for i in range(24)]
    assert api.result("densities", **spec, series_ids=["s17", "s2"])["series"] == [
        entries["s17"],
        entries["s2"],
    ]
    assert api.result("densities", **spec, series_ids=["s2"], seed=1)["series"] != [entries["s2"]]


def test_one_bad_series_does_not_sink_the_others(api):
    rows = walks(21)
    rows[7] = np.nan
    job = api.job("densities", series=as_series(rows))
    assert [entry["id"] for entry in job["result"]["series"] if entry["error"]] == ["s7"]
    assert codes(job) == ["series_failed"]


def test_a_job_fails_when_no_series_can_be_computed(api):
    job = api.job("densities", series=as_series([[np.nan] * 5] * 2))
    assert (job["status"], job["error"]["code"], job["result"]) == ("failed", "no_values", None)
    assert problem(api.get(f"/v1/jobs/{job['id']}/export"), 409)["code"] == "job_has_no_result"


def test_results_come_in_pages(api):
    job = api.job("forecasts", **SMALL | {"series": as_series(walks(25, 10))})
    pages = []
    cursor = {}
    while cursor.get("cursor", "") is not None:
        result = api.json(f"/v1/forecasts/{job['id']}", limit=10, **cursor)["result"]
        pages.append(result["series"])
        cursor = {"cursor": result["next_cursor"]}
    assert [len(page) for page in pages] == [10, 10, 5]
    assert [entry for page in pages for entry in page] == job["result"]["series"]


def test_jobs_are_listed_newest_first_with_filters_and_pages(api):
    dataset = api.dataset({"a": walks(1)[0], "none": [np.nan]})
    forecasts = [api.job("forecasts", dataset_id=dataset, model={"name": "naive"})["id"] for _ in range(3)]
    failed = api.job("densities", dataset_id=dataset, series_ids=["none"])["id"]

    def listed(**filters):
        page = api.json("/v1/jobs", dataset_id=dataset, **filters)
        return [job["id"] for job in page["items"]], page["next_cursor"]

    assert listed() == ([failed, *reversed(forecasts)], None)
    assert listed(status="failed") == ([failed], None)
    first, cursor = listed(kind="forecasts", limit=2)
    assert (first, listed(kind="forecasts", limit=2, cursor=cursor)) == (
        forecasts[:0:-1],
        (forecasts[:1], None),
    )


def test_a_window_and_series_ids_pick_the_input(api):
    dataset = api.dataset({"a": range(24), "b": range(100, 124)}, "P1M", start="2020-01-31")
    naive = {"dataset_id": dataset, "model": {"name": "naive"}, "horizon": 1}
    (entry,) = api.result("forecasts", **naive, series_ids=["b"], end="2021-01")["series"]
    assert (entry["id"], entry["times"], entry["mean"]) == ("b", ["2021-02-28"], [112])
    assert api.refusal("forecasts", **naive, start="2030")["code"] == "empty_window"
    assert api.refusal("forecasts", **naive, series_ids=["c"])["code"] == "series_not_found"
    assert api.refusal("forecasts", **naive, series_ids=["a", "a"])["code"] == "duplicate_id"
    assert api.refusal("forecasts", **SMALL, end="2020")["code"] == "no_times"


def test_cancel_stops_a_running_job_and_leaves_an_ended_one(api):
    job = api.submit("densities", **chunked(api))
    midway(api, job)
    assert problem(api.get(f"/v1/jobs/{job['id']}/export"), 409)["code"] == "job_not_finished"
    canceled = api.post(f"/v1/jobs/{job['id']}/cancel").json()
    assert canceled["status"] == "canceled"
    done = api.job("forecasts", **SMALL)
    assert state(api, job) == canceled
    assert api.post(f"/v1/jobs/{done['id']}/cancel").json()["status"] == "succeeded"


def test_a_small_job_passes_a_large_one(api):
    large = api.submit("densities", **chunked(api, 1000))
    midway(api, large)
    api.result("forecasts", **SMALL)
    assert state(api, large)["status"] == "running"
    assert api.delete(f"/v1/jobs/{large['id']}").status_code == 204
    assert problem(api.get(f"/v1/densities/{large['id']}"), 404)["code"] == "job_not_found"


def test_a_job_fails_at_its_timeout(api):
    job = api.submit("densities", **chunked(api, 12), timeout_seconds=0.001)
    assert until(lambda: state(api, job)["error"])["code"] == "timeout"


def test_work_that_cannot_end_within_its_timeout_is_refused(api):
    refusal = api.refusal("densities", **chunked(api, 1000), timeout_seconds=2)
    assert (refusal["code"], refusal["errors"][0]["pointer"]) == ("limit_exceeded", "/timeout_seconds")


def test_a_job_is_not_found_under_another_kind(api):
    job = api.submit("forecasts", **SMALL)
    assert f"/v1/forecasts/{job['id']}" in problem(api.get(f"/v1/densities/{job['id']}"), 404)["detail"]


def test_an_idempotency_key_gives_one_job_even_in_a_race(api):
    def post(spec=SMALL):
        return api.post("/v1/forecasts", json=spec, headers={"Idempotency-Key": "order 7: {*}"})

    with ThreadPoolExecutor(12) as pool:
        (id,) = {response.json()["id"] for response in pool.map(lambda _: post(), range(12))}
    assert problem(post(SMALL | {"horizon": 3}), 422)["code"] == "idempotency_key_reused"
    api.delete(f"/v1/jobs/{id}")
    assert post(SMALL | {"horizon": 3}).status_code == 202


def test_many_clients_wait_at_once(api):
    job = api.submit("densities", **chunked(api, 24))
    with ThreadPoolExecutor(80) as pool:
        statuses = pool.map(
            lambda _: api.json(f"/v1/densities/{job['id']}", wait=60, limit=1)["status"], range(80)
        )
        assert set(statuses) == {"succeeded"}

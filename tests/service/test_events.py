import numpy as np
import polars as pl
import pytest

from tests.service.pipes import hit, hour, pipe
from tests.service.running import as_series, codes

READINGS, RUPTURES, FAILURES = pipe(seed=0)
NOISE = np.random.default_rng(0).normal(size=(3, 200))


@pytest.fixture(scope="module")
def dataset(service):
    return service.client.dataset(READINGS, "PT1H", start=hour(0))


@pytest.fixture(scope="module")
def learnt(service, dataset):
    times = [hour(start) for start in RUPTURES]
    return service.client.job("events", dataset_id=dataset, event_times=times, include_scores=True)


def test_ruptures_are_found_and_the_failures_that_the_unsupervised_alarm_raises_are_not(api, dataset, learnt):
    result = learnt["result"]
    assert len(result["detections"]) == hit(RUPTURES, [at["first"] for at in result["detections"]]) == 6
    assert all(at["labeled"] for at in result["detections"])
    assert [(at["time"], at["detected"]) for at in result["events"]] == [(hour(t), True) for t in RUPTURES]
    weights = [own["weight"] for own in result["series"]]
    assert weights == pytest.approx([0.5**0.5, 0.5**0.5, 0, 0], abs=0.08)
    raised = api.result("anomalies", dataset_id=dataset, mode="real_time")["alarm"]["raised"]
    assert hit(FAILURES, [at["position"] for at in raised]) == len(FAILURES)


def test_earlier_weights_score_other_data(api, learnt):
    readings, ruptures, _ = pipe(seed=1)
    series = as_series({"extra": readings["outside"]} | dict(reversed(readings.items())), start=hour(9000))
    result = api.result("events", series=series, frequency="PT1H", weights_from=learnt["id"])
    assert len(result["detections"]) == hit(ruptures, [at["first"] for at in result["detections"]]) == 6
    weights = [own["weight"] for own in learnt["result"]["series"]]
    assert [own["weight"] for own in result["series"]] == [None, *weights[::-1]]
    assert result["alarm"]["threshold"] == learnt["result"]["alarm"]["threshold"]
    assert result["detections"][0]["labeled"] is None
    assert result["series"][0]["error"]["code"] == "no_model"


def test_data_that_follow_on_are_scored_from_their_first_point(api, dataset):
    last = RUPTURES[-1]
    labels = [hour(start) for start in RUPTURES[:-1]]
    first = api.job("events", dataset_id=dataset, end=hour(last - 1), event_times=labels)
    later = api.result(
        "events", dataset_id=dataset, start=hour(last), end=hour(last + 4), weights_from=first["id"]
    )
    assert [at["start"] for at in later["detections"]] in ([hour(last)], [hour(last + 1)])


def test_with_no_cap_and_no_tolerance_the_weights_and_the_alarm_are_the_chapters(api):
    events = [60, 130]
    series = as_series(NOISE + np.outer([30, 12, 0], np.isin(np.arange(200), events)))
    scored = api.result("anomalies", series=series, mode="real_time", include_scores=True)["series"]
    z = np.array([entry["scores"] for entry in scored], float)
    gap = z[:, events].mean(axis=1) - np.nanmean(z, axis=1)
    result = api.result(
        "events",
        series=series,
        event_positions=events,
        tolerance=0,
        cap=1e9,
        threshold=5,
        include_scores=True,
    )
    assert [own["weight"] for own in result["series"]] == pytest.approx(gap / np.linalg.norm(gap))
    np.testing.assert_allclose(np.array(result["alarm"]["scores"], float), gap @ z / np.linalg.norm(gap))
    assert [at["first"] for at in result["detections"]] == events


def test_an_early_event_and_an_empty_series_are_reported(api):
    series = as_series([NOISE[0] + 20 * (np.arange(200) == 90), NOISE[1] * np.nan])
    job = api.job("events", series=series, event_positions=[91, 2, 91])
    assert codes(job) == ["duplicates_dropped", "series_failed", "event_unscored"]
    assert [at["detected"] for at in job["result"]["events"]] == [False, True]
    assert api.job("events", series=series, event_positions=[2])["error"]["code"] == "no_signal"


def test_what_cannot_be_learnt_or_scored_is_refused(api, dataset, learnt):
    outside = api.refusal("events", dataset_id=dataset, event_times=[hour(5), "2031-01-01"])
    assert (outside["code"], outside["errors"][0]["pointer"]) == ("event_outside_data", "/event_times/1")
    assert hour(2999) in outside["detail"]
    assert (
        api.refusal("events", series=as_series(NOISE), event_positions=[200])["code"] == "event_outside_data"
    )
    assert api.refusal("events", series=as_series(NOISE), event_times=["2024"])["code"] == "no_times"
    assert "event_times" in api.refusal("events", dataset_id=dataset)["detail"]
    lacking = api.refusal("events", dataset_id=dataset, series_ids=["pressure"], weights_from=learnt["id"])
    assert "temperature" in lacking["detail"]
    daily = {"series": as_series(READINGS, start="2024-01-01"), "frequency": "P1D"}
    assert api.refusal("events", **daily, weights_from=learnt["id"])["code"] == "frequency_differs"


def test_the_export_holds_weights_events_detections_and_the_alarm(api, learnt):
    table = pl.read_csv(api.get(f"/v1/jobs/{learnt['id']}/export").content)
    assert dict(table["part"].value_counts().rows()) == {
        "weight": 4,
        "event": 6,
        "detection": 6,
        "alarm": 3000,
    }

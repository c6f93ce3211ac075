import numpy as np
import pytest

from tests.service.running import as_series, codes, problem
from tests.service.workloads import is_same_partition, open_stream, regrouping, send, walks


def clusters_of(stream):
    return [series["cluster"] for series in stream["series"]]


def test_the_clusters_follow_a_change_within_a_window_and_the_moves_are_listed(api):
    rows, first, second = regrouping(40, 240)
    path = open_stream(api, rows, window=80)
    states = {position + 20: send(api, path, rows, position, 20).json() for position in range(0, 240, 20)}
    assert is_same_partition(clusters_of(states[120]), first)
    assert is_same_partition(clusters_of(states[200]), second)
    assert states[240]["change_count"] == states[200]["change_count"]
    for cluster in states[240]["clusters"]:
        assert clusters_of(states[240])[int(cluster["representative"][1:])] == cluster["id"]
    replayed = clusters_of(states[120])
    for change in api.json(f"{path}/changes", cursor=states[120]["change_count"])["items"]:
        assert replayed[int(change["series_id"][1:])] == change["from_cluster"]
        replayed[int(change["series_id"][1:])] = change["to_cluster"]
    assert replayed == clusters_of(states[240])


def test_a_spike_raises_one_alarm_at_its_time(api):
    rows = np.random.default_rng(0).normal(size=(3, 120))
    rows[1, 100] = 30
    path = open_stream(api, rows, frequency="PT1H", start="2024-01-01T00:00+01:00")
    for position in (0, 60):
        send(api, path, rows, position, 60)
    (alarm,) = api.json(f"{path}/alarms")["items"]
    assert alarm == alarm | {
        "number": 0,
        "series_id": "s1",
        "position": 100,
        "time": "2024-01-05T04:00:00+01:00",
        "value": 30,
    }
    assert api.json(f"{path}/alarms", cursor=1) == {"items": [], "next_cursor": None}


def test_the_alarms_and_changes_that_are_kept_count_as_stored_bytes(api, service):
    rows = np.random.default_rng(0).normal(size=(6, 2100))
    path = open_stream(api, rows, window=20, k=2, threshold=0.001)
    record = f"morrow:stream:{path.rpartition('/')[2]}"
    with service.redis() as redis:
        empty = int(redis.hget(record, "bytes"))
        for position in range(0, 2100, 700):
            stream = send(api, path, rows, position, 700).json()
        lists = ("alarms", "changes", "unified_alarms")
        alarms, changes, unified = (redis.lrange(f"{record}:{name}", 0, -1) for name in lists)
        assert stream["alarm_count"] > len(alarms) == 10_000
        assert changes
        assert int(redis.hget(record, "bytes")) - empty == sum(map(len, alarms + changes + unified))
    assert api.json(f"{path}/alarms", limit=1)["items"][0]["number"] == stream["alarm_count"] - 10_000


def test_a_repeat_changes_nothing_and_a_late_or_early_batch_is_told_so(api):
    rows = walks(3, 60)
    path = open_stream(api, rows)
    send(api, path, rows, 0, 20)
    before = send(api, path, rows, 20, 20).json()
    repeat = send(api, path, rows, 0, 20)
    assert (repeat.status_code, repeat.json()) == (200, before)
    for values, position, code in [
        (rows + 1, 20, "late_batch"),
        (rows, 30, "late_batch"),
        (rows, 41, "early_batch"),
    ]:
        refusal = problem(send(api, path, values, position, 20), 409)
        assert (refusal["code"], "position 40" in refusal["detail"]) == (code, True)
    assert api.json(path) == before


@pytest.mark.parametrize(
    ("series", "pointer"),
    [
        ({"s0": [1, 2], "s1": [1]}, "/series/1/values"),
        ({"s0": [1]}, "/series"),
        ({"s0": [1], "s1": [1], "s9": [1]}, "/series/2/id"),
    ],
)
def test_a_ragged_batch_is_refused(api, series, pointer):
    path = open_stream(api, walks(2))
    refusal = problem(
        api.post(f"{path}/observations", json={"position": 0, "series": as_series(series)}), 422
    )
    assert (refusal["code"], refusal["errors"][0]["pointer"], api.json(path)["received"]) == (
        "ragged_batch",
        pointer,
        0,
    )


def test_flat_empty_and_gappy_series_are_reported(api):
    rows = walks(5, 40)
    rows[0] = 3
    rows[1] = np.nan
    rows[2, 7] = np.nan
    series = send(api, open_stream(api, rows, k=2), rows, 0, 40).json()["series"]
    assert [codes(entry) + ([entry["error"]["code"]] if entry["error"] else []) for entry in series] == [
        ["constant_series"],
        ["too_short"],
        ["gaps_interpolated"],
        [],
        [],
    ]
    assert [entry["cluster"] is None for entry in series] == [True, True, False, False, False]


def test_the_window_is_saved_as_a_dataset_on_the_streams_calendar(api):
    rows = walks(2, 13)
    path = open_stream(api, rows, window=12, frequency="P1M", start="2023-01-31")
    assert problem(api.post(f"{path}/dataset"), 409)["code"] == "empty_window"
    send(api, path, rows, 0, 13)
    items = api.json(api.post(f"{path}/dataset").headers["location"] + "/series")["items"]
    assert [item["values"] for item in items] == rows[:, 1:].tolist()
    assert items[0]["times"][:2] == ["2023-02-28", "2023-03-31"]
    assert api.json("/v1/streams", limit=1)["items"][0]["applied"] == 13
    assert api.delete(path).status_code == 204
    assert problem(send(api, path, rows, 0, 13), 404)["code"] == "stream_not_found"


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ({"series_ids": ["a", "a"]}, "twice"),
        ({"k": 3}, "only 2 series"),
        ({"window": 20, "max_lag": 10}, "36 or more"),
        ({"frequency": "P1D"}, "start"),
        ({"series_ids": [str(i) for i in range(2000)], "window": 3000}, "Lower one"),
        ({"periods": [10**6]}, "MORROW_MAX_STREAM_BYTES"),
    ],
)
def test_a_stream_that_cannot_work_is_refused(api, spec, words):
    assert words in api.refusal("streams", **{"series_ids": ["a", "b"]} | spec)["detail"]


def test_a_batch_that_never_finishes_stops_its_stream(api, service):
    rows = walks(2, 20)
    path = open_stream(api, rows)
    with service.redis() as redis:
        redis.hset(f"morrow:stream:{path.rpartition('/')[2]}", "starts", 8)
    assert send(api, path, rows, 0, 10).json()["error"]["code"] == "worker_lost"
    assert problem(send(api, path, rows, 10, 10), 409)["code"] == "stream_failed"


def test_alarms_are_those_of_real_time_and_are_gathered_into_ranked_episodes(api):
    rows = np.random.default_rng(1).normal(size=(2, 600))
    rows[0, 400:403] += 30
    rows[1, 500:560] -= 2.5
    path = open_stream(api, rows)
    for position in range(0, 600, 75):
        send(api, path, rows, position, 75)
    alarms = api.json(f"{path}/alarms")["items"]
    result = api.result("anomalies", series=as_series(rows), mode="real_time", periods=[])
    facts = ("position", "expected", "lower", "upper", "score")
    assert [[alarm[name] for name in facts] for alarm in alarms] == [
        [anomaly[name] for name in facts] for entry in result["series"] for anomaly in entry["anomalies"]
    ]
    burst, run = api.json(f"{path}/episodes")["items"]
    assert (burst["series_id"], burst["first"], burst["last"], burst["direction"]) == ("s0", 400, 402, "up")
    assert burst["size"] == pytest.approx(90, abs=6)
    assert (run["series_id"], run["direction"]) == ("s1", "down")
    assert 490 <= run["first"] < run["last"] < 530
    assert api.json(f"{path}/episodes", limit=1) == {"items": [burst], "next_cursor": "1"}

"""Large pieces in an object store: a real S3 server, and a folder."""

import os
import subprocess
from contextlib import contextmanager

import numpy as np
import pytest

from tests.service.running import MORROW, Service, as_series, environment, problem, until
from tests.service.s3 import S3Server, weed
from tests.service.workloads import SMALL, data_keys, delete_everything, state, walks

QUICK = {"workers": 1, "lease_seconds": 2, "object_retention_seconds": 0, "object_store_timeout_seconds": 2}
LARGE = {"model": {"name": "naive"}, "horizon": 200}
"""On twenty series, a result of about 100 kB."""
ROWS = walks(20, 2000)
NOISE = np.random.default_rng(0).integers(2**62, size=(10, 130_000)).view(float)
"""It takes several objects, and several calls to Redis."""


def values_of(api, dataset):
    page = api.json(f"/v1/datasets/{dataset}/series")
    if page["next_cursor"]:
        page["items"] += api.json(f"/v1/datasets/{dataset}/series", cursor=page["next_cursor"])["items"]
    return np.array([series["values"] for series in page["items"]])


def files_in(folder):
    return {path for path in folder.glob("morrow-*/*") if path.name != "marker"}


def run(*command, **settings):
    return subprocess.run(
        [*MORROW, *command], env=environment(**settings), capture_output=True, text=True, timeout=120
    )


def sweep_twice(redis):
    """Wait until a whole sweep has begun and ended."""
    for _ in range(2):
        redis.zadd("morrow:objects:dead", {"no/such": 0})
        until(lambda: not redis.exists("morrow:objects:dead"), what="a sweep")


@pytest.fixture(scope="module")
def s3(tmp_path_factory):
    if not weed():
        pytest.skip("SeaweedFS is not installed")
    with S3Server(tmp_path_factory.mktemp("s3")) as server:
        yield server


@pytest.fixture(scope="module")
def on_s3(s3, tmp_path_factory):
    with Service(tmp_path_factory.mktemp("on-s3"), object_store_url=s3.url, **QUICK) as service:
        yield service


@pytest.fixture(scope="module")
def on_folder(tmp_path_factory):
    objects = tmp_path_factory.mktemp("objects") / "not yet made"
    settings = QUICK | {"object_store_url": objects.as_uri(), "max_stored_bytes": "12MB"}
    with Service(tmp_path_factory.mktemp("on-folder"), **settings) as service:
        service.objects = objects
        yield service


@pytest.fixture
def folder(on_folder):
    """That service, with nothing stored."""
    delete_everything(on_folder.client)
    until(lambda: not files_in(on_folder.objects), what="the sweep")
    return on_folder


@contextmanager
def unmounted(path):
    path.rename(path.with_name("elsewhere"))
    try:
        yield
    finally:
        path.with_name("elsewhere").rename(path)


def test_large_pieces_go_to_s3_and_leave_with_their_records(on_s3, s3, api):
    def sizes():
        return [found["size"] for found in s3.client("data").list().collect()]

    dataset = on_s3.client.dataset(NOISE)
    result = on_s3.client.result("forecasts", series=as_series(ROWS), **LARGE)
    assert result == api.result("forecasts", series=as_series(ROWS), **LARGE)
    np.testing.assert_array_equal(values_of(on_s3.client, dataset), NOISE)
    assert sum(sizes()) > 0.9 * NOISE.nbytes
    with on_s3.redis() as redis:
        assert sum(redis.memory_usage(name, 0) or 0 for name in data_keys(redis)) < 50_000
        delete_everything(on_s3.client)
        until(lambda: not data_keys(redis), what="the sweep")
    assert len(sizes()) == 1, "Only the marker stays"


def test_a_silent_s3_gives_503_and_costs_a_job_neither_attempts_nor_time(on_s3, s3):
    api = on_s3.client
    dataset = api.dataset(ROWS)
    expected = api.result("forecasts", dataset_id=dataset, **LARGE)
    s3.process.suspend()
    try:
        job = api.submit("forecasts", dataset_id=dataset, timeout_seconds=3, **LARGE)
        for response in (
            api.get("/readyz"),
            api.get(f"/v1/datasets/{dataset}/export"),
            api.post("/v1/datasets", json={"series": as_series(ROWS)}),
        ):
            assert problem(response, 503)["detail"].startswith("The object store does not answer")
            assert response.headers["retry-after"]
        api.result("forecasts", **SMALL)
        with on_s3.redis() as redis:
            until(lambda: int(redis.hget("morrow:counters", "retries") or 0) > 5, what="six attempts")
        assert state(api, job)["error"] is None
    finally:
        s3.process.resume()
    assert api.finish(job)["result"] == expected


def test_a_pool_process_that_is_forked_anew_reaches_s3(on_s3):
    dataset = on_s3.client.dataset(ROWS)
    expected = on_s3.client.result("forecasts", dataset_id=dataset, **LARGE)
    on_s3.pool()[0].kill()
    assert on_s3.client.result("forecasts", dataset_id=dataset, **LARGE) == expected


def test_wrong_keys_stop_the_start(on_s3, s3, monkeypatch):
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "another-made-up-secret")
    ended = run("worker", redis_url=on_s3.redis_url, object_store_url=s3.url)
    assert (ended.returncode, "The object store refused" in ended.stderr) == (78, True)
    assert "made-up-secret" not in ended.stderr


def test_a_start_without_the_store_that_holds_the_data_is_refused(folder, tmp_path):
    folder.client.dataset(ROWS)
    for url, cause in [("", "is not set"), (tmp_path, "is not the one"), ("ftp://a/b", "s3://bucket/prefix")]:
        ended = run("api", "--port", "0", redis_url=folder.redis_url, object_store_url=url)
        assert (ended.returncode, cause in ended.stderr) == (78, True), ended.stderr
    assert not list(tmp_path.iterdir())


def test_a_folder_that_is_gone_is_an_outage_and_is_not_made_anew(folder):
    api = folder.client
    kept = api.dataset(ROWS)
    deleted = api.dataset(ROWS)
    with unmounted(folder.objects):
        assert problem(api.get("/readyz"), 503)
        assert problem(api.get(f"/v1/datasets/{kept}/series"), 503)
        assert problem(api.post("/v1/datasets", json={"series": as_series(ROWS)}), 503)
        assert api.delete(f"/v1/datasets/{deleted}").status_code == 204
        until(lambda: "will be deleted later" in folder.log, what="a sweep to fail")
        assert not folder.objects.exists()
    np.testing.assert_array_equal(values_of(api, kept), ROWS)
    until(lambda: len(files_in(folder.objects)) == 1, what="the sweep")


@pytest.mark.parametrize(
    "harm",
    [os.unlink, lambda path: path.write_bytes(path.read_bytes()[::-1]), lambda path: path.write_bytes(b"")],
    ids=["lost", "changed", "cut short"],
)
def test_a_lost_or_damaged_object_is_an_error_and_never_other_values(folder, harm):
    dataset = folder.client.dataset(ROWS)
    (path,) = files_in(folder.objects)
    harm(path)
    lost = problem(folder.client.get(f"/v1/datasets/{dataset}/series"), 410)
    assert (lost["code"], path.name in lost["detail"]) == ("data_lost", True)
    assert folder.client.job("forecasts", dataset_id=dataset, **LARGE)["error"]["code"] == "data_lost"


def test_the_quota_counts_objects_and_a_refused_dataset_leaves_none(folder):
    api = folder.client
    api.dataset(NOISE)
    kept = files_in(folder.objects)
    refused = api.post("/v1/datasets", json={"series": as_series(NOISE[:2])})
    assert "MORROW_MAX_STORED_BYTES" in problem(refused, 429)["detail"]
    until(lambda: files_in(folder.objects) == kept, 30, what="the sweep")
    api.result("forecasts", series=as_series(ROWS), **LARGE)
    delete_everything(api)
    with folder.redis() as redis:
        until(lambda: not data_keys(redis), what="the usage to be nothing")


def test_an_older_or_an_empty_redis_deletes_nothing_that_it_does_not_know(tmp_path):
    objects = tmp_path / "objects"
    with Service(tmp_path, object_store_url=objects, **QUICK) as service, service.redis() as redis:
        api = service.client
        settings = {"redis_url": service.redis_url, "object_store_url": objects}
        older = api.dataset(ROWS)
        backup = {name: redis.dump(name) for name in ["morrow:objects", *data_keys(redis)]}
        older_files = files_in(objects)
        api.dataset(ROWS + 1)
        both_files = files_in(objects)

        redis.flushall()
        api.delete(f"/v1/datasets/{api.dataset(ROWS + 2)}")
        sweep_twice(redis)
        assert run("strays", "--delete", **settings).stdout.startswith("Stray objects deleted: 0,")
        assert files_in(objects) == both_files

        restore = redis.pipeline().flushall()
        for name, dumped in backup.items():
            restore.restore(name, 0, dumped)
        restore.execute()
        sweep_twice(redis)
        assert run("strays", **settings).stdout.startswith("Stray objects: 1,")
        assert files_in(objects) == both_files
        run("strays", "--delete", **settings)
        assert files_in(objects) == older_files
        np.testing.assert_array_equal(values_of(api, older), ROWS)

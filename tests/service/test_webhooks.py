import base64
import hashlib
import hmac
import json
from collections import defaultdict
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import numpy as np
import pytest

from tests.service.running import Service, problem, until
from tests.service.workloads import SMALL, chunked, open_stream, send

KEY = bytes(range(32))


class Receiver(BaseHTTPRequestHandler):
    """`/500/302/200` answers with those statuses in turn, and `/held` with the server's `held_status`."""

    def do_POST(self):
        seen = self.server.seen[self.path]
        seen.append((self.headers, self.rfile.read(int(self.headers.get("content-length", 0)))))
        is_held = self.path == "/held"
        self.send_response(self.server.held_status if is_held else int(self.path.split("/")[len(seen)]))
        self.send_header("Location", "/204/elsewhere")
        self.end_headers()

    do_GET = do_POST

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def receiver():
    with ThreadingHTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.seen, server.host = defaultdict(list), f"127.0.0.1:{server.server_port}"
        server.held_status = 503
        Thread(target=server.serve_forever).start()
        yield server
        server.shutdown()


@pytest.fixture(scope="module")
def hooked(tmp_path_factory, receiver):
    secret = "whsec_" + base64.b64encode(KEY).decode()
    settings = {"webhook_hosts": receiver.host, "webhook_secret": secret, "webhook_retry_seconds": 0.1}
    with Service(tmp_path_factory.mktemp("hooked"), workers=1, **settings) as service:
        yield service


def deliveries(hooked, receiver, path):
    with hooked.redis() as redis:
        until(lambda: not redis.exists("morrow:webhooks"), what="the webhooks to be settled")
    return receiver.seen[path]


def verified(headers, body):
    """The event, once its signature has been checked."""
    signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + body
    expected = base64.b64encode(hmac.new(KEY, signed, hashlib.sha256).digest()).decode()
    assert headers["webhook-signature"] == f"v1,{expected}"
    return json.loads(body)


def test_a_webhook_is_signed_and_retried_and_follows_no_redirect(hooked, receiver):
    job = hooked.client.job("forecasts", **SMALL, webhook_url=f"http://{receiver.host}/500/307/200")
    seen = deliveries(hooked, receiver, "/500/307/200")
    assert len(seen) == 3
    assert "/204/elsewhere" not in receiver.seen
    assert len({headers["webhook-id"] for headers, _ in seen}) == 1
    for headers, body in seen:
        event = verified(headers, body)
        assert (event["type"], event["data"]["id"]) == ("job.succeeded", job["id"])


def test_a_canceled_job_is_announced_and_gone_means_stop(hooked, receiver):
    api = hooked.client
    job = api.submit("densities", **chunked(api), webhook_url=f"http://{receiver.host}/410/200")
    api.post(f"/v1/jobs/{job['id']}/cancel")
    ((_, body),) = deliveries(hooked, receiver, "/410/200")
    assert json.loads(body)["type"] == "job.canceled"


def test_only_the_allowed_host_and_port_are_taken(hooked, receiver, api):
    """Every URL here leads to this test's own servers."""
    own_api = hooked.url.removeprefix("http://")
    port = receiver.server_port
    for url in (
        f"http://{own_api}/",
        f"http://localhost:{port}/",
        f"http://{receiver.host}@{own_api}/",
        f"ftp://{receiver.host}/",
        "x",
    ):
        assert hooked.client.refusal("forecasts", **SMALL, webhook_url=url)["code"] == "webhook_not_allowed"
    assert (
        "MORROW_WEBHOOK_HOSTS"
        in api.refusal("forecasts", **SMALL, webhook_url=f"http://{receiver.host}/")["detail"]
    )


def spiked(*positions):
    rows = np.random.default_rng(0).normal(size=(2, 120))
    rows[1, list(positions)] = 50
    return rows


def test_each_batch_that_raises_an_alarm_is_announced_once_under_the_rules_of_jobs(hooked, receiver):
    api = hooked.client
    rows = spiked(50, 55, 100)
    route = "/503/200/202/500"
    stream = open_stream(api, rows, name="pump", webhook_url=f"http://{receiver.host}{route}")
    for position in (0, 30, 30, 60, 90):
        send(api, stream, rows, position, 30)
        seen = deliveries(hooked, receiver, route)
    refused, retried, later = (verified(*delivery) for delivery in seen)
    assert refused == retried
    assert seen[0][0]["webhook-id"] == seen[1][0]["webhook-id"] != seen[2][0]["webhook-id"]
    alarms = api.json(f"{stream}/unified-alarms")["items"]
    assert [alarm["position"] for alarm in alarms] == [50, 55, 100]
    id = stream.rpartition("/")[2]
    assert retried["data"] == {"stream_id": id, "name": "pump", "count": 2, "alarms": alarms[:2]}
    assert (later["type"], later["data"]["alarms"]) == ("stream.alarm", alarms[2:])
    assert abs(datetime.fromisoformat(later["timestamp"]) - datetime.now(UTC)) < timedelta(hours=1)


def test_a_deleted_stream_stops_its_webhook_and_leaves_nothing(hooked, receiver):
    api = hooked.client
    rows = spiked(50)
    route = "/500" * 10
    stream = open_stream(api, rows, webhook_url=f"http://{receiver.host}{route}")
    send(api, stream, rows, 0, 60)
    until(lambda: receiver.seen[route], what="the first try")
    api.delete(stream)
    assert len(deliveries(hooked, receiver, route)) < 10
    with hooked.redis() as redis:
        assert redis.keys(f"*{stream.rpartition('/')[2]}*") == []


def test_an_alarms_webhook_survives_a_restart(hooked, receiver):
    rows = spiked(50)
    route = "/held"
    stream = open_stream(hooked.client, rows, webhook_url=f"http://{receiver.host}{route}")
    send(hooked.client, stream, rows, 0, 60)
    until(lambda: receiver.seen[route], what="the first try")
    hooked.stop()
    tries = len(receiver.seen[route])
    receiver.held_status = 200
    hooked.start()
    seen = deliveries(hooked, receiver, route)
    assert len(seen) == tries + 1
    assert verified(*seen[-1]) == verified(*seen[0])


def test_a_stream_takes_only_an_allowed_host(hooked):
    """The URL leads to this test's own service."""
    response = hooked.client.post("/v1/streams", json={"series_ids": ["a"], "webhook_url": hooked.url})
    assert problem(response, 422)["code"] == "webhook_not_allowed"

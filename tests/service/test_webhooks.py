import base64
import hashlib
import hmac
import json
from collections import defaultdict
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import pytest

from tests.service.running import Service, until
from tests.service.workloads import SMALL, chunked

KEY = bytes(range(32))


class Receiver(BaseHTTPRequestHandler):
    """`/500/302/200` answers with those statuses in turn."""

    def do_POST(self):
        seen = self.server.seen[self.path]
        seen.append((self.headers, self.rfile.read(int(self.headers.get("content-length", 0)))))
        self.send_response(int(self.path.split("/")[len(seen)]))
        self.send_header("Location", "/204/elsewhere")
        self.end_headers()

    do_GET = do_POST

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def receiver():
    with ThreadingHTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.seen, server.host = defaultdict(list), f"127.0.0.1:{server.server_port}"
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


def test_a_webhook_is_signed_and_retried_and_follows_no_redirect(hooked, receiver):
    job = hooked.client.job("forecasts", **SMALL, webhook_url=f"http://{receiver.host}/500/307/200")
    seen = deliveries(hooked, receiver, "/500/307/200")
    assert len(seen) == 3
    assert "/204/elsewhere" not in receiver.seen
    assert len({headers["webhook-id"] for headers, _ in seen}) == 1
    for headers, body in seen:
        signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + body
        expected = base64.b64encode(hmac.new(KEY, signed, hashlib.sha256).digest()).decode()
        assert headers["webhook-signature"] == f"v1,{expected}"
        event = json.loads(body)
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

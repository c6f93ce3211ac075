"""How obstore's failures are told apart, on a folder and on a loopback server with S3's error replies."""

import os
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

import pytest

from app.store.bucket import Bucket, Folder, ObjectStoreError, ObjectStoreSetUpError


class FixedReply(BaseHTTPRequestHandler):
    def reply(self):
        self.rfile.read(int(self.headers.get("content-length", 0)))
        status, body = self.server.reply
        self.send_response(status)
        self.send_header("content-length", len(body))
        self.end_headers()
        self.wfile.write(body.encode())

    do_GET = do_PUT = do_POST = reply

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    """A server that every `AWS_*` address leads to, that of the machine's role included."""
    with HTTPServer(("127.0.0.1", 0), FixedReply) as server:
        for name in list(os.environ):
            if name.startswith("AWS_") or name.lower().endswith("_proxy"):
                monkeypatch.delenv(name)
        for name in ("AWS_ENDPOINT_URL", "AWS_METADATA_ENDPOINT"):
            monkeypatch.setenv(name, f"http://127.0.0.1:{server.server_port}")
        for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
            monkeypatch.setenv(name, "made-up")
        monkeypatch.setenv("RUST_BACKTRACE", "0")
        server.reply = (404, "")
        Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


def s3():
    return Bucket("s3://bucket/prefix", timeout=30)


def error_reply(status, code):
    return status, f"<Error><Code>{code}</Code></Error>"


@pytest.mark.parametrize(
    ("status", "code", "expected"),
    [
        (301, "PermanentRedirect", ObjectStoreSetUpError),
        (400, "AuthorizationHeaderMalformed", ObjectStoreSetUpError),
        (403, "AccessDenied", ObjectStoreSetUpError),
        (404, "NoSuchBucket", ObjectStoreSetUpError),
        (400, "RequestTimeout", ObjectStoreError),
        (503, "SlowDown", ObjectStoreError),
    ],
)
def test_a_refusal_is_told_from_an_outage(server, status, code, expected):
    server.reply = error_reply(status, code)
    for call in (lambda: s3().put("a", b"x"), lambda: s3().sizes("a"), lambda: s3().delete(["a"])):
        with pytest.raises(ObjectStoreError) as raised:
            call()
        assert raised.type is expected


def test_a_delete_that_is_refused_within_a_reply_of_200_is_a_refusal(server):
    fault = "<Key>prefix/a</Key><Code>AccessDenied</Code><Message>No</Message>"
    server.reply = (200, f"<DeleteResult><Error>{fault}</Error></DeleteResult>")
    with pytest.raises(ObjectStoreSetUpError):
        s3().delete(["a"])


def test_an_address_without_a_scheme_is_named(server, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"127.0.0.1:{server.server_port}")
    with pytest.raises(ObjectStoreSetUpError, match="AWS_ENDPOINT_URL starts with http"):
        s3().put("a", b"x")


def test_missing_keys_are_named(server, monkeypatch):
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    with pytest.raises(ObjectStoreSetUpError, match="SecretAccessKey"):
        s3().put("a", b"x")
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    with pytest.raises(ObjectStoreError, match="Set AWS_ACCESS_KEY_ID"):
        s3().put("a", b"x")


def test_an_object_that_was_cut_short_gives_fewer_bytes_and_is_no_outage(server, tmp_path):
    server.reply = error_reply(416, "InvalidRange")
    assert s3().read("a", 5, 9) == b""
    folder = Folder(tmp_path)
    folder.put("place/a", b"0123")
    assert [folder.read("place/a", start, 9) for start in (2, 4, 5)] == [b"23", b"", b""]


def test_a_file_in_place_of_the_folder_is_a_refusal(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(ObjectStoreSetUpError):
        Folder(tmp_path / "file").read("place/a", 0, 1)

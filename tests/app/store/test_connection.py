"""What redis-py, Celery and kombu make of `MORROW_REDIS_URL`."""

import pytest
from redis import Redis

from app import startup
from app.settings import Settings
from app.store.queue import announce, celery_app
from tests.service.separate import Processes


@pytest.mark.parametrize(
    ("url", "host", "port", "password", "tls"),
    [
        ("redis://:a%3Bb%40@[::1]:7/2", "::1", 7, "a;b@", False),
        ("REDISS://127.0.0.1:7/2", "127.0.0.1", 7, None, True),
        ("sentinel://:a;b%40@[::1],127.0.0.1:7/main/2", "::1", 26379, "a;b@", False),
    ],
)
def test_kombu_reads_the_same_server_from_the_url(url, host, port, password, tls):
    broker = celery_app(url, 1).connection_for_write()
    assert (broker.hostname, broker.port, broker.password, bool(broker.ssl)) == (host, port, password, tls)
    assert broker.virtual_host == "2"


def test_messages_go_to_their_lanes_and_nowhere_else(service, monkeypatch, tmp_path):
    monkeypatch.setenv("CELERY_BROKER_URL", f"redis+socket://{tmp_path}/absent.sock")
    monkeypatch.setenv("CELERY_RESULT_BACKEND", "django-db")
    url = f"{service.redis_url}?db=5"
    with celery_app(url, 10) as app, Redis.from_url(url) as redis:
        announce(app, "job_1", "quick", 2)
        announce(app, "job_1", "bulk")
        app.pool.force_close_all()
        assert {key: redis.llen(key) for key in redis.scan_iter()} == {
            b"morrow:queue:quick": 2,
            b"morrow:queue:bulk": 1,
        }


def test_a_worker_declares_nothing_and_so_can_start_on_a_full_redis(service):
    with service.redis() as redis:
        assert redis.keys("_kombu*") == []


@pytest.mark.parametrize(
    ("rules", "query", "words"),
    [
        ("~* +@all", "", "&morrow:*"),
        ("~* &* +@all -@dangerous", "", "'info'"),
        ("~* &* +@all", "?ssl_ca_certs=ca.pem", "ssl_ca_certs"),
    ],
)
def test_a_user_or_an_option_that_cannot_work_is_refused(tmp_path, monkeypatch, capsys, rules, query, words):
    with Processes(tmp_path) as processes:
        redis = processes.redis("--user", "ana", "on", ">secret", *rules.split())
        url = f"redis://ana:secret@127.0.0.1:{redis.port}{query}"
        monkeypatch.setattr(startup, "settings", lambda: Settings(redis_url=url))
        with pytest.raises(SystemExit, match="78"):
            startup.check_store()
    assert words in capsys.readouterr().err

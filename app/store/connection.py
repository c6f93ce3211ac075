"""`MORROW_REDIS_URL` as a Redis client, and as Celery's broker."""

import re
import ssl
from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qsl, quote, unquote, urlsplit

from redis import Redis, Sentinel
from redis.backoff import NoBackoff
from redis.connection import parse_url
from redis.retry import Retry

_SENTINEL_PORT = 26379


@dataclass(frozen=True)
class _SentinelUrl:
    """The parts of `sentinel://[user:password@]host[:port],…/master[/db][?sentinel_password=…]`."""

    user: str
    password: str
    hosts: list[tuple[str, int]]
    master: str
    db: int
    sentinel_password: str | None

    @classmethod
    def parse(cls, url: str) -> "_SentinelUrl":
        # `urlsplit` refuses a list of hosts with an IPv6 address in it, so it gets them one by one.
        authority, *rest = re.split("([/?#])", url.removeprefix("sentinel://"), maxsplit=1)
        parts = urlsplit("//hosts" + "".join(rest))
        login, _, hosts = authority.rpartition("@")
        user, _, password = map(unquote, login.partition(":"))
        master, _, db = parts.path.strip("/").partition("/")
        if not master:
            raise ValueError("A sentinel URL names the master: sentinel://host:26379,host:26379/mymaster")
        addresses = [urlsplit(f"//{host}") for host in hosts.split(",")]
        return cls(
            user=user,
            password=password,
            hosts=[
                (address.hostname or "localhost", address.port or _SENTINEL_PORT) for address in addresses
            ],
            master=unquote(master),
            db=int(db or 0),
            sentinel_password=dict(parse_qsl(parts.query)).get("sentinel_password"),
        )

    def sentinel_options(self, timeout: float) -> dict[str, Any]:
        return {"password": self.sentinel_password} | _timeouts(timeout) | _no_retry()


def _timeouts(seconds: float) -> dict[str, Any]:
    return {"socket_timeout": seconds, "socket_connect_timeout": seconds}


def _no_retry() -> dict[str, Any]:
    """Turn off redis-py's retries.

    A command whose reply was lost may have run, so callers decide what is safe to send again.
    """
    return {"retry": Retry(NoBackoff(), 0)}


def _login(user: str, password: str) -> str:
    """Write the `user:password@` of a URL.

    Both are quoted whole, since kombu splits a URL at any semicolon.
    """
    return f"{quote(user, safe='')}:{quote(password, safe='')}@".removeprefix(":@")


def connect(url: str, timeout: float) -> Redis:
    """Make a client of the server at `url`, which connects on first use and never retries.

    `timeout` is in seconds. Raises `ValueError` for a URL that cannot be right.
    """
    options: dict[str, Any] = _timeouts(timeout) | _no_retry() | {"protocol": 2, "max_connections": 10_000}
    if not url.startswith("sentinel://"):
        # redis-py would take any other text for database 0.
        if url.startswith("redis") and not re.fullmatch(r"/?\d*/?", urlsplit(url).path):
            raise ValueError("The database after the host must be a number, as in redis://host:6379/0")
        return Redis.from_url(url, **options)
    parsed = _SentinelUrl.parse(url)
    sentinel = Sentinel(parsed.hosts, sentinel_kwargs=parsed.sentinel_options(timeout))
    options |= {"username": parsed.user or None, "password": parsed.password or None, "db": parsed.db}
    master: Redis = sentinel.master_for(parsed.master, **options)
    return master


def broker_config(url: str, timeout: float) -> dict[str, Any]:
    """Return Celery's settings for using the server at `url` as its broker."""
    # Leases recover a lost message, so kombu need not keep copies of those that are being worked on.
    transport = _timeouts(timeout) | {"ack_emulation": False, "priority_steps": [0]}
    # A connection that went silent, as to a master that has failed over, is noticed by this check.
    transport["health_check_interval"] = 5
    config: dict[str, Any] = {"broker_transport_options": transport}
    if url.startswith("sentinel://"):
        parsed = _SentinelUrl.parse(url)
        transport |= {"master_name": parsed.master, "sentinel_kwargs": parsed.sentinel_options(timeout)}
        hosts = (f"[{host}]:{port}" if ":" in host else f"{host}:{port}" for host, port in parsed.hosts)
        urls = (f"sentinel://{_login(parsed.user, parsed.password)}{host}/{parsed.db}" for host in hosts)
        return config | {"broker_url": ";".join(urls)}
    given: dict[str, Any] = dict(parse_url(url))  # type: ignore[no-untyped-call]
    login = _login(given.get("username", ""), given.get("password", ""))
    db = given.get("db", 0)
    if "path" in given:
        return config | {"broker_url": f"redis+socket://{login}{quote(given['path'])}?virtual_host={db}"}
    if urlsplit(url).scheme == "rediss":
        tls = {name: value for name, value in given.items() if name.startswith("ssl_")}
        config["broker_use_ssl"] = {"ssl_cert_reqs": ssl.CERT_REQUIRED} | tls
    return config | {"broker_url": f"redis://{login}{urlsplit(url).netloc.rpartition('@')[2]}/{db}"}

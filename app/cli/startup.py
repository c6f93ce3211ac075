"""What the commands check before they start, each with a plain message."""

import logging
import socket
import sys
import time
from typing import NoReturn

from pydantic import ValidationError
from redis import AuthenticationError, RedisError

from app.routes.access import is_loopback
from app.settings import settings
from app.store.connection import connect
from app.store.server import NewerFormatError, Server

log = logging.getLogger(__name__)

REFUSED = 78
"""The exit status for a set-up that cannot work, which a restart would not mend (EX_CONFIG)."""


def refuse(message: str) -> NoReturn:
    print(f"morrow: {message}", file=sys.stderr)
    sys.exit(REFUSED)


def check_settings() -> None:
    try:
        settings()
    except ValidationError as error:
        fault = error.errors()[0]
        refuse(f"MORROW_{str(fault['loc'][0]).upper()}: {fault['msg'].removeprefix('Value error, ')}.")


def check_store() -> None:
    """Wait until Redis answers; refuse a store that we cannot read, and warn of one that can lose data."""
    url = settings().redis_url
    if url is None:
        refuse("Set MORROW_REDIS_URL, or run `morrow serve`, which brings its own server.")
    try:
        server = Server(connect(url.get_secret_value(), settings().redis_timeout_seconds))
    except ValueError as error:
        refuse(f"MORROW_REDIS_URL: {error}.")
    next_warning = time.monotonic() + 3
    while True:
        try:
            server.check_format()
            for risk in server.risks():
                log.warning(risk)
            return server.redis.close()
        except NewerFormatError as error:
            refuse(str(error))
        except AuthenticationError:
            refuse("Redis refused the user name or the password in MORROW_REDIS_URL.")
        except RedisError as error:
            if time.monotonic() > next_warning:
                log.warning("Waiting for Redis: %s", error)
                next_warning += 30
            time.sleep(0.1)


def listen(host: str, port: int) -> socket.socket:
    if not (is_loopback(host) or settings().api_keys or settings().allow_open_access):
        refuse(
            f"With no keys, anyone who can reach {host} could read and delete everything. Set "
            "MORROW_API_KEYS, or MORROW_ALLOW_OPEN_ACCESS=true if that is what you want."
        )
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        reason = (error.strerror or str(error)).partition(" (")[0]
        refuse(f"Cannot listen on {host}, port {port}: {reason}. Choose another with --port or --host.")
    # Accepted connections inherit this. Without it a reply's body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"

"""Who is calling, and whether they may."""

import hashlib
import hmac
import ipaddress
from functools import cache
from urllib.parse import urlsplit

from starlette.datastructures import Headers

from app.schemas.problems import ProblemError
from app.settings import is_loopback, settings

DEFAULT_OWNER = "default"
"""Owns all that is stored while there are no keys. A key of this name takes it over."""


def check_caller(headers: Headers) -> None:
    """Refuse a request from a foreign host name or web page, if the service has no keys.

    With no keys, only the Host and the Origin keep a web page from driving the service.
    """
    if settings().api_keys:
        return
    host = headers.get("host", "").lower()
    origin = headers.get("origin")
    if not _is_our_name(host):
        detail = (
            f"This service does not answer to {host[:100]!r}. Add the name to MORROW_ALLOWED_HOSTS, or set "
            "MORROW_API_KEYS."
        )
        raise ProblemError("foreign_host", detail, status=403)
    allowed = {f"http://{host}", f"https://{host}", *settings().cors_origins}
    if origin is not None and origin.lower() not in allowed and "*" not in allowed:
        detail = (
            f"Pages from {origin[:100]!r} may not call this service. Add the origin to MORROW_CORS_ORIGINS."
        )
        raise ProblemError("foreign_origin", detail, status=403)


def owner_of(headers: Headers) -> str:
    """Return the name of the request's key, which owns what it stores. Refuse a wrong or missing key."""
    if not settings().api_keys:
        return DEFAULT_OWNER
    scheme, _, secret = headers.get("authorization", "").partition(" ")
    offered = hashlib.sha256(secret.strip().encode("latin-1")).digest()
    # Digests are all of one length, and every key is compared, so the time taken tells nothing.
    names = [name for name, digest in _keys() if hmac.compare_digest(digest, offered)]
    if scheme.lower() != "bearer" or not names:
        raise ProblemError(
            "unauthorized", "Send a valid key, as the header `Authorization: Bearer KEY`.", status=401
        )
    return names[0]


@cache
def _keys() -> list[tuple[str, bytes]]:
    pairs = (key.get_secret_value().partition(":") for key in settings().api_keys)
    return [(name, hashlib.sha256(secret.encode()).digest()) for name, _, secret in pairs]


def _is_our_name(host: str) -> bool:
    """Tell whether a Host header names this service: by loopback, an allowed name, or a bare address."""
    try:
        name = urlsplit(f"//{host}").hostname or ""
        if is_loopback(name) or name in (allowed.lower() for allowed in settings().allowed_hosts):
            return True
        # A page can point a name of its own at this machine, but not an address.
        return settings().allow_open_access and bool(ipaddress.ip_address(name))
    except ValueError:
        return False

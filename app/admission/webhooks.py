"""Which URLs a webhook may go to. The API checks at submission, and the worker again before it sends."""

import base64

from app.schemas.problems import ProblemError
from app.settings import settings


def signing_key() -> bytes:
    """Decode the secret that webhooks are signed with. It is empty if none is set."""
    secret = settings().webhook_secret
    return base64.b64decode(secret.get_secret_value().removeprefix("whsec_")) if secret else b""


def check_webhook_url(text: str) -> None:
    """Refuse a URL unless it is plain HTTP or HTTPS, to a host that `MORROW_WEBHOOK_HOSTS` lists."""
    import httpx  # Most services send no webhook, and start sooner without it.

    def refuse(detail: str) -> ProblemError:
        return ProblemError("webhook_not_allowed", detail, pointer="/webhook_url")

    try:
        # Parsed by the library that sends it, so that both see the same host.
        url = httpx.URL(text)
        host = url.host
    except (httpx.InvalidURL, ValueError):
        raise refuse("webhook_url is not a URL. Write it as https://host/path.") from None
    if url.scheme not in ("http", "https") or not host or url.userinfo:
        raise refuse("webhook_url must start with http:// or https://, and hold no user name or password.")
    host = f"[{host}]" if ":" in host else host
    port = url.port or {"http": 80, "https": 443}[url.scheme]
    if not {host, f"{host}:{port}"} & {allowed.lower() for allowed in settings().webhook_hosts}:
        raise refuse(
            f"Webhooks may not go to {host}:{port}. Add it to MORROW_WEBHOOK_HOSTS, or leave webhook_url out."
        )

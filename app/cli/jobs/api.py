"""The HTTP API as the commands use it: patient with a busy service, and plain about an absent one."""

import json
import time
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from http import HTTPStatus
from typing import Any

import httpx

from app.cli.jobs.exits import CommandError, Exit

_PATIENCE_SECONDS = 60
_PAGE = 5000
_TRY_AGAIN = (429, 502, 503, 504)
_NOT_THE_REQUESTS_FAULT = (401, 403, 429)


class RefusedError(CommandError):
    def __init__(self, problem: Mapping[str, Any]) -> None:
        ours = problem["status"] < 500 and problem["status"] not in _NOT_THE_REQUESTS_FAULT
        super().__init__(Exit.REFUSED if ours else Exit.UNAVAILABLE, problem["detail"])
        self.problem = problem


class Api:
    def __init__(self, client: httpx.Client) -> None:
        self._client = client
        self.url = str(client.base_url.copy_with(userinfo=b"")).rstrip("/")

    def ask(self, method: str, path: str, *, patient: bool = False, **request: Any) -> Any:
        """The JSON of the reply. Only what is safe to repeat may be `patient`, which rides out an outage."""
        with self._reply(method, path, patient, request) as reply:
            if reply.status_code == HTTPStatus.NO_CONTENT:
                return None
            try:
                return json.loads(reply.read())
            except ValueError:
                raise self._stranger(reply) from None

    def download(self, path: str, **query: Any) -> Generator[bytes, None, None]:
        given = {name: value for name, value in query.items() if value is not None}
        with self._reply("GET", path, True, {"params": given}) as reply:
            yield from reply.iter_bytes()

    def wait(self, job: Any, watch: Callable[[Any], None] | None = None) -> Any:
        """The job once it has ended."""
        while job["status"] in ("queued", "running"):
            if watch:
                watch(job)
            job = self._page(job, wait=0.5 if watch else 30, limit=1)
        return job

    def whole(self, job: Any, entry: Callable[[Any], Any] = dict) -> Any:
        """A job that has succeeded, with what `entry` keeps of each series on every page of its result."""
        result = job["result"]
        result["series"] = list(map(entry, result["series"]))
        while result["next_cursor"]:
            page = self._page(job, cursor=result["next_cursor"], limit=_PAGE)["result"]
            result["series"] += map(entry, page["series"])
            result["next_cursor"] = page["next_cursor"]
        return job

    def _page(self, job: Any, **query: Any) -> Any:
        return self.ask("GET", f"/v1/{job['kind']}/{job['id']}", patient=True, params=query)

    @contextmanager
    def _reply(self, method: str, path: str, patient: bool, request: Any) -> Iterator[httpx.Response]:
        try:
            message = self._client.build_request(method, path, **request)
            with closing(self._send(message, _PATIENCE_SECONDS * patient)) as reply:
                if reply.headers.get("content-type") == "application/problem+json":
                    with suppress(ValueError, KeyError, TypeError):
                        raise RefusedError(json.loads(reply.read()))
                if not reply.is_success:
                    raise self._stranger(reply)
                yield reply
        except httpx.HTTPError as error:
            cure = "Check --url or MORROW_URL. With neither, a private service is started."
            reason = str(error).rstrip(".") or type(error).__name__
            raise CommandError(Exit.UNAVAILABLE, f"No answer from {self.url}: {reason}. {cure}") from None

    def _send(self, message: httpx.Request, patience: float) -> httpx.Response:
        deadline = time.monotonic() + patience
        while time.monotonic() < deadline:
            pause = "1"
            with suppress(httpx.TransportError):
                reply = self._client.send(message, stream=True)
                if reply.status_code not in _TRY_AGAIN:
                    return reply
                reply.close()
                pause = reply.headers.get("retry-after", pause)
            time.sleep(min(int(pause), patience) if pause.isdecimal() else 1)
        return self._client.send(message, stream=True)

    def _stranger(self, reply: httpx.Response) -> CommandError:
        to = f" to {reply.headers['location']}" if reply.has_redirect_location else ""
        said = f"{reply.status_code} {reply.reason_phrase}{to}"
        return CommandError(Exit.UNAVAILABLE, f"{self.url} answered {said}, and not as Morrow. Check --url.")

"""Waiting for a job or a stream's batch, without a thread or a Redis connection for each client."""

import asyncio
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from threading import Thread
from typing import Annotated, TypeVar

from fastapi import Depends, Header, Query, Request
from redis import RedisError
from starlette.concurrency import run_in_threadpool

from app.store.store import store

State = TypeVar("State")

LONGEST_WAIT = 60
_PREFERRED_WAIT = re.compile(r'(?:^|,)\s*wait\s*=\s*"?([0-9]{1,9})', re.IGNORECASE)
_LOOK_EVERY = 2
"""Seconds. An announcement can be missed while Redis reconnects, so the record is read now and then too."""


async def _wait(
    request: Request,
    wait: Annotated[
        float | None,
        Query(
            ge=0, le=LONGEST_WAIT, description="How many seconds to wait for the work to end before replying."
        ),
    ] = None,
    prefer: Annotated[
        str | None, Header(description="`wait=SECONDS` in this header does the same as `wait` (RFC 7240).")
    ] = None,
) -> float:
    """Read how many seconds to wait, from the query or else from the `Prefer` header."""
    # `prefer` declares the header, and holds only the first of several.
    preferences = ",".join(request.headers.getlist("prefer"))
    if wait is None and (match := _PREFERRED_WAIT.search(preferences)):
        return min(int(match[1]), LONGEST_WAIT)
    return wait or 0


Wait = Annotated[float, Depends(_wait)]


class Endings:
    """One subscription to the ends of all jobs and batches, which wakes those who wait for each."""

    def __init__(self) -> None:
        self._waiting: dict[str, set[asyncio.Event]] = {}
        self.closing = False
        """Set at shutdown, when all waits end early."""

    def start(self) -> None:
        """Start the thread that listens to Redis. Call it on the event loop."""
        Thread(target=self._listen, args=[asyncio.get_running_loop()], name="endings", daemon=True).start()

    async def wait(
        self,
        id: str,
        state: State,
        read: Callable[[], State],
        is_done: Callable[[State], bool],
        seconds: float,
    ) -> State:
        """Wait for the job or stream with this `id` to be done, and return its state.

        `state` is the latest that is known, and `read` fetches it anew. If the time is up first, or Redis
        goes away, the state is returned as it stands.
        """
        deadline = time.monotonic() + seconds
        with self._watching(id) as woken, suppress(RedisError):
            while seconds and not is_done(state):
                woken.clear()
                state = await run_in_threadpool(read)
                if is_done(state) or self.closing or (left := deadline - time.monotonic()) <= 0:
                    break
                with suppress(TimeoutError):
                    await asyncio.wait_for(woken.wait(), min(left, _LOOK_EVERY))
        return state

    @contextmanager
    def _watching(self, id: str) -> Iterator[asyncio.Event]:
        event = asyncio.Event()
        self._waiting.setdefault(id, set()).add(event)
        try:
            yield event
        finally:
            self._waiting[id].discard(event)
            if not self._waiting[id]:
                del self._waiting[id]

    def _wake(self, id: str) -> None:
        for event in self._waiting.get(id, ()):
            event.set()

    def _listen(self, loop: asyncio.AbstractEventLoop) -> None:
        while not self.closing:
            with suppress(RedisError):
                for id in store().jobs.endings(_LOOK_EVERY):
                    if self.closing:
                        return
                    if id in self._waiting:
                        loop.call_soon_threadsafe(self._wake, id)
            time.sleep(0.5)


endings = Endings()

"""Waiting for a job to end, without a thread or a Redis connection for each client."""

import asyncio
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import Thread

from redis import RedisError
from starlette.concurrency import run_in_threadpool

from app.store.jobs import StoredJob
from app.store.store import store

_LOOK_EVERY = 2
"""Seconds. An announcement can be missed while Redis reconnects, so the record is read now and then too."""


class Endings:
    """One subscription to the ends of all jobs, which wakes those who wait for each."""

    def __init__(self) -> None:
        self._waiting: dict[str, set[asyncio.Event]] = {}
        self.closing = False
        """Set at shutdown, when all waits end early."""

    def start(self) -> None:
        Thread(target=self._listen, args=[asyncio.get_running_loop()], name="endings", daemon=True).start()

    async def wait(self, owner: str, stored: StoredJob, seconds: float) -> StoredJob:
        """The job once it has ended, or as it stands when the time is up or Redis goes away."""
        deadline, id = time.monotonic() + seconds, stored.job.id
        with self._watching(id) as ended, suppress(RedisError):
            while seconds and not stored.job.ended:
                stored = await run_in_threadpool(store().jobs.get, owner, id)
                if stored.job.ended or self.closing or (left := deadline - time.monotonic()) <= 0:
                    break
                with suppress(TimeoutError):
                    await asyncio.wait_for(ended.wait(), min(left, _LOOK_EVERY))
        return stored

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

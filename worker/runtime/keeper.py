"""The thread of a worker's main process that renews its leases and sweeps for lost work."""

import logging
import os
import secrets
import signal
import time
from threading import Event, Thread

from redis import RedisError

from app.settings import settings
from app.store.queue import ANY_JOB, announce
from app.store.store import store
from worker.runtime.leases import HELD, RETURNED, REVOKED, Marker

log = logging.getLogger(__name__)

_BEATS_A_LEASE = 10
_LEASES_TO_STOP = 3
"""A process that has not let go of a revoked part after so many lease times is stuck, and is replaced."""


class Keeper(Thread):
    """The keeper of a worker that has `slots` pool processes."""

    def __init__(self, slots: int) -> None:
        super().__init__(name="keeper", daemon=True)
        self._worker = f"{secrets.token_hex(6)}:{slots}"
        self._stopping = Event()
        self._revoked_at: dict[Marker, float] = {}

    def run(self) -> None:
        """Renew leases, sweep and replace lost messages, ten times in a lease, until `stop` is called."""
        every = settings().lease_seconds / _BEATS_A_LEASE
        away = False
        while not self._stopping.is_set():
            try:
                self._beat()
                for lane, messages in store().work.sweep(every):
                    announce(store().celery, ANY_JOB, lane, messages)
                for stream_id in store().streams.overdue():
                    announce(store().celery, stream_id, "quick")
                store().datasets.remove_replaced()
                away = False
            except RedisError as error:
                if not away:
                    log.warning("Redis is away; work goes on when it is back: %s", error)
                away = True
            except Exception:
                log.exception("The keeper failed, and will try again")
            self._stopping.wait(every)

    def stop(self) -> None:
        """End the thread, hand back the leases that are left, and strike this worker from the living."""
        self._stopping.set()
        self.join()
        try:
            self._beat()
            store().work.leave(self._worker)
        except RedisError as error:
            log.warning("Could not sign off; the leases will run out instead: %s", error)

    def _beat(self) -> None:
        """Tell the store what became of each of the pool's leases, and revoke those it no longer wants."""
        markers = Marker.all()
        returned = [marker for marker in markers if marker.state == RETURNED]
        died = [marker for marker in markers if marker.state != RETURNED and not marker.process_lives()]
        held = [marker for marker in markers if marker.state == HELD and marker not in died]
        leases = ([marker.lease for marker in group] for group in (held, returned, died))
        unwanted = store().work.beat(self._worker, *leases)
        for marker in returned + died:
            marker.path.unlink(missing_ok=True)
        for marker in held:
            if marker.lease.token in unwanted:
                marker.revoke()
        self._replace_stuck([marker for marker in markers if marker.state == REVOKED and marker not in died])

    def _replace_stuck(self, revoked: list[Marker]) -> None:
        """Kill each process that has held a revoked part for too long. Celery starts another."""
        now = time.monotonic()
        self._revoked_at = {marker: self._revoked_at.get(marker, now) for marker in revoked}
        for marker, since in self._revoked_at.items():
            if now - since > _LEASES_TO_STOP * settings().lease_seconds and marker.path.exists():
                log.warning("Replacing a pool process that did not stop", extra={"job_id": marker.lease.id})
                os.kill(marker.pid, signal.SIGKILL)

"""How a pool process tells its worker's keeper which lease it holds.

A thread of the pool process could not renew the lease, since SciPy's `linkage` holds the GIL for many
seconds. So the process leaves an empty file named `pid.job.token.state` in a private folder, and the
keeper, in the parent process, renews the lease for as long as both the file and the process exist.
"""

import os
import secrets
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from app.store.work import Lease

FOLDER_VARIABLE = "MORROW_LEASE_FOLDER"
HELD = "held"
REVOKED = "revoked"
RETURNED = "returned"
_POLL_SECONDS = 0.05


@dataclass(frozen=True)
class Marker:
    """The file by which a pool process shows a lease. Its `state` is `HELD`, `REVOKED` or `RETURNED`."""

    pid: int
    lease: Lease
    state: str

    @classmethod
    def all(cls) -> list[Self]:
        """List the markers of this worker's pool."""
        names = (path.name.split(".") for path in _folder().glob("*.*"))
        return [cls(int(pid), Lease(job, token), state) for pid, job, token, state in names]

    @property
    def path(self) -> Path:
        """Return the marker's file, whose name holds all that it says."""
        return _folder() / f"{self.pid}.{self.lease.id}.{self.lease.token}.{self.state}"

    def process_lives(self) -> bool:
        """Tell whether the process that left the marker still exists."""
        try:
            os.kill(self.pid, 0)
        except OSError:
            return False
        return True

    def revoke(self) -> None:
        """Tell the process to stop its part, by renaming the file. It may have finished meanwhile."""
        with suppress(FileNotFoundError):
            self.path.rename(replace(self, state=REVOKED).path)


class Holding:
    """A pool process's side of one lease. Leaving the `with` block removes its marker."""

    def __init__(self, job_id: str) -> None:
        self.lease = Lease(job_id, secrets.token_hex(8))
        self._marker = Marker(os.getpid(), self.lease, HELD)
        self._next_look = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for state in (HELD, REVOKED):
            replace(self._marker, state=state).path.unlink(missing_ok=True)

    def begin(self) -> None:
        """Leave the marker, so that the keeper renews the lease from now on."""
        self._marker.path.touch()

    def is_revoked(self) -> bool:
        """Tell whether the part is no longer wanted.

        It looks only now and then, so a loop may call it often.
        """
        if (now := time.monotonic()) < self._next_look:
            return False
        self._next_look = now + _POLL_SECONDS
        return not self._marker.path.exists()

    def hand_back(self) -> None:
        """Have the keeper free the part as soon as Redis answers, without counting the attempt."""
        replace(self._marker, state=RETURNED).path.touch()


def memory_lock() -> Path:
    """Return the file through which this worker's processes share their memory."""
    return _folder() / "memory"


def _folder() -> Path:
    """Return the folder of markers. It is made again if a cleaner of temporary files has removed it."""
    folder = Path(os.environ[FOLDER_VARIABLE])
    folder.mkdir(mode=0o700, exist_ok=True)
    return folder

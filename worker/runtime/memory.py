"""The memory that a worker's pool processes share: a part that needs much of it waits for room.

`MORROW_MAX_JOB_BYTES` is cut into equal shares, and each share is one byte of a lock file. A process locks
as many as its part is estimated to need. The system frees them when the file is closed, or the process dies.
"""

import fcntl
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from worker.engine.interrupt import checkpoint

_SHARES = 64
_TURN = _SHARES
"""The byte after the shares. Only its holder gathers shares, so two processes never hold half each."""
_POLL_SECONDS = 0.05


@contextmanager
def reserved(fraction: float, lock_file: Path) -> Iterator[None]:
    """Hold this fraction of the pool's memory during the block. Less than one share never waits."""
    wanted = min(int(fraction * _SHARES), _SHARES)
    if not wanted:
        yield
        return
    with lock_file.open("ab") as file:
        while not _try_lock(file, _TURN):
            _pause()
        held: set[int] = set()
        while len(held) < wanted:
            free = (share for share in range(_SHARES) if share not in held and _try_lock(file, share))
            if (share := next(free, None)) is None:
                _pause()
            else:
                held.add(share)
        fcntl.lockf(file, fcntl.LOCK_UN, 1, _TURN)
        yield


def _try_lock(file: IO[bytes], byte: int) -> bool:
    try:
        fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, byte)
    except (BlockingIOError, PermissionError):
        return False
    return True


def _pause() -> None:
    """Wait a moment, unless the part has been canceled."""
    checkpoint()
    time.sleep(_POLL_SECONDS)

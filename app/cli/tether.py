"""`python tether.py COMMAND…` becomes the command, and ends it when standard input closes.

The supervisor holds the other end of that pipe, so its children stop even if it is killed outright. The
command must lead its own process group.
"""

import os
import signal
import sys
import time

_GRACE_SECONDS = 10


def _watch(command: int) -> None:
    os.closerange(1, 1024)
    os.read(0, 1)
    if os.getppid() == command:
        os.kill(command, signal.SIGTERM)
    deadline = time.monotonic() + _GRACE_SECONDS
    while os.getppid() == command and time.monotonic() < deadline:
        time.sleep(0.05)
    os.killpg(command, signal.SIGKILL)


if __name__ == "__main__":
    leader = os.getpid()
    if os.fork() == 0:
        _watch(leader)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.execv(sys.argv[1], sys.argv[1:])

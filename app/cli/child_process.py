"""A child process of `morrow serve` that is started again when it dies."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

_TETHER = [sys.executable, "-I", "-S", str(Path(__file__).with_name("tether.py"))]
_STOP_SECONDS = 25


class ChildProcess:
    """A command that runs in a process group of its own, and ends when its parent does.

    `keep_open` lists the file descriptors that it inherits.
    """

    def __init__(self, name: str, command: Sequence[str], keep_open: Sequence[int] = ()) -> None:
        self.name = name
        self._command = command
        self._keep_open = keep_open
        self._process: subprocess.Popen[bytes] | None = None
        self._started = 0.0
        self.quick_deaths = 0
        """How many times in a row it has died within seconds of its start."""

    def start(self) -> None:
        """Start the command."""
        self._started = time.monotonic()
        # In a session of its own, Ctrl-C reaches only the supervisor, which stops its children in order.
        self._process = subprocess.Popen(
            [*_TETHER, *self._command],
            stdin=subprocess.PIPE,
            start_new_session=True,
            pass_fds=self._keep_open,
        )

    def exit_status(self) -> int | None:
        """Return its exit status if it has just died, and kill whatever it left behind."""
        if self._process is None or (status := self._process.poll()) is None:
            return None
        self.quick_deaths = self.quick_deaths + 1 if time.monotonic() - self._started < 5 else 0
        self._clear()
        return status

    def is_due(self) -> bool:
        """Tell whether it should be started now. The pause grows with each quick death, up to 5 s."""
        return self._process is None and time.monotonic() > self._started + min(self.quick_deaths, 5)

    def ask_to_stop(self) -> None:
        """Send it SIGTERM, and do not wait."""
        if self._process is not None:
            self._process.terminate()

    def wait_until_stopped(self) -> None:
        """Wait for it to end, and kill it with its group if that takes too long."""
        if self._process is not None:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(_STOP_SECONDS)
            self._clear()

    def _clear(self) -> None:
        assert self._process is not None
        assert self._process.stdin is not None
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.stdin.close()
        self._process.wait()
        self._process = None

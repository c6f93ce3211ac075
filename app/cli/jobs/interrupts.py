"""Ctrl-C, SIGTERM and a closed terminal as one exception, which waits while something is being stored."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType

from app.cli.jobs.terminal import note


class Interrupted(BaseException):
    def __init__(self, number: int) -> None:
        super().__init__(number)
        self.status = 128 + number


class Interrupts:
    def __init__(self) -> None:
        self._holding = False
        self._held: int | None = None

    @contextmanager
    def caught(self) -> Iterator[None]:
        # What the caller ignores, as under nohup, stays ignored.
        numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
        before = {n: signal.signal(n, self._handle) for n in numbers if signal.getsignal(n) != signal.SIG_IGN}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)

    @contextmanager
    def held(self) -> Iterator[None]:
        """A first interrupt waits for the end of this, since what has no id yet could not be removed."""
        self._holding = True
        try:
            yield
        finally:
            self._holding, number, self._held = False, self._held, None
            if number is not None:
                raise Interrupted(number)

    def _handle(self, number: int, _: FrameType | None) -> None:
        if not self._holding or self._held is not None:
            raise Interrupted(number)
        self._held = number
        with suppress(OSError, RuntimeError):
            note("Stopping as soon as the service answers. Ctrl-C again leaves at once.")

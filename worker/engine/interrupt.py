"""Stopping long work. Nothing can interrupt a kernel, so loops around kernels call `checkpoint`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class Interrupted(BaseException):
    """The work is no longer wanted. Not an `Exception`, so that no fallback swallows it."""


_should_stop: ContextVar[Callable[[], bool] | None] = ContextVar("should_stop", default=None)


def checkpoint() -> None:
    """Raise `Interrupted` if the caller has asked to stop."""
    should_stop = _should_stop.get()
    if should_stop is not None and should_stop():
        raise Interrupted


@contextmanager
def interrupted_by(should_stop: Callable[[], bool]) -> Iterator[None]:
    """Make each `checkpoint` within a block ask `should_stop`."""
    token = _should_stop.set(should_stop)
    try:
        yield
    finally:
        _should_stop.reset(token)

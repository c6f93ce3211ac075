"""Stopping long work. Nothing can interrupt a kernel, so loops around kernels call `checkpoint`."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Event


class Interrupted(BaseException):
    """The work is no longer wanted. Not an `Exception`, so that no fallback swallows it."""


_stop: ContextVar[Event | None] = ContextVar("stop", default=None)


def checkpoint() -> None:
    """Raise `Interrupted` if the caller has asked to stop."""
    stop = _stop.get()
    if stop is not None and stop.is_set():
        raise Interrupted


@contextmanager
def interrupted_by(stop: Event) -> Iterator[None]:
    token = _stop.set(stop)
    try:
        yield
    finally:
        _stop.reset(token)

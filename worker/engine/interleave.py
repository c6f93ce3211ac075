"""Running the same long computation for several series in turns, a step at a time.

The forecast of one short series runs through more code than the processor's caches hold, so each series would
find them cold. When a batch of series takes each step together, only the first does. The computations share
nothing, so a series' result does not depend on its batch.

A computation is written as a generator, with a bare `yield` wherever another may take its turn.
"""

from collections.abc import Generator, Iterable
from contextvars import copy_context
from dataclasses import dataclass, field
from typing import Generic, TypeVar, cast

from worker.engine.interrupt import checkpoint
from worker.engine.notes import Note, collect_notes, warn

Value = TypeVar("Value")
Resumable = Generator[None, None, Value]
"""A computation that pauses between its steps, and at last returns a value."""


@dataclass
class Outcome(Generic[Value]):
    """What came of one computation: its warnings, and its value or its exception."""

    notes: list[Note] = field(default_factory=list)
    value: Value | None = None
    error: Exception | None = None

    def result(self) -> Value:
        """Act as the computation would have here: give its warnings, and then return or raise."""
        for note in self.notes:
            warn(note.code, note.message)
        if self.error is not None:
            raise self.error
        return cast(Value, self.value)


def complete(computation: Resumable[Value]) -> Value:
    """Run one computation to its end, and return its value."""
    try:
        while True:
            next(computation)
    except StopIteration as stop:
        return cast(Value, stop.value)


def interleave(computations: Iterable[Resumable[Value]]) -> list[Outcome[Value]]:
    """Run the computations in turns until all have ended, and return their outcomes in the same order.

    Each has its own context variables, so it may pause inside `collect_notes` or `muting`.
    """
    outcomes: list[Outcome[Value]] = []
    running = []
    for computation in computations:
        outcomes.append(Outcome())
        running.append((copy_context(), _recorded(computation, outcomes[-1])))
    try:
        while running:
            checkpoint()
            running = [(context, steps) for context, steps in running if context.run(_advance, steps)]
    finally:
        # After an interruption, each must leave its `with` blocks in the context in which it entered them.
        for context, steps in running:
            context.run(steps.close)
    return outcomes


def _advance(steps: Resumable[None]) -> bool:
    """Take the next step, and tell whether there is another."""
    return next(steps, "ended") is None


def _recorded(computation: Resumable[Value], outcome: Outcome[Value]) -> Resumable[None]:
    with collect_notes() as outcome.notes:
        try:
            outcome.value = yield from computation
        except Exception as error:
            outcome.error = error

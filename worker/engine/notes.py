"""How the engine tells the user of a guess, a repair or a refusal.

`warn` reaches whoever opened the nearest `collect_notes`, so no layer in between can drop a warning.
Outside any such block it is discarded.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


class InputError(ValueError):
    """The data cannot be treated as asked. The message names the cause and the cure."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code
        self.message = message


@dataclass(frozen=True)
class Note:
    """A warning: a stable `code` for programs, and a `message` for people."""

    code: str
    message: str


_collected: ContextVar[list[Note] | None] = ContextVar("notes", default=None)


def warn(code: str, message: str) -> None:
    """Report something that was guessed, repaired or dropped. A repeat is reported once."""
    notes = _collected.get()
    if notes is not None and (note := Note(code, message)) not in notes:
        notes.append(note)


@contextmanager
def muting(*codes: str) -> Iterator[None]:
    """Keep back a block's warnings that have one of these codes, and pass on the rest."""
    notes: list[Note] = []
    try:
        with collect_notes() as notes:
            yield
    finally:
        for note in notes:
            if note.code not in codes:
                warn(note.code, note.message)


@contextmanager
def collect_notes() -> Iterator[list[Note]]:
    """Gather the warnings of a block. An enclosing block does not see them."""
    notes: list[Note] = []
    token = _collected.set(notes)
    try:
        yield notes
    finally:
        _collected.reset(token)

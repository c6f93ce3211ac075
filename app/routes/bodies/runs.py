"""A large JSON text, cut into runs of whole items that are small enough to parse at once.

A parser that is given the whole text holds Python's lock until it ends, and makes up to 30 bytes of objects
for each byte before anything can be checked. This module only finds where to cut. The parser judges each run.
"""

import re
from collections.abc import Iterator
from typing import Any

from pydantic_core import from_json

from app.schemas.problems import ProblemError

RUN_BYTES = 32_000
_RUN_DEPTH = 6
"""An item with more levels than this is entered, like one that is too long for a run."""

_CHARACTERS = rb'(?:[^"\\]++|\\.)*+'
_STRING = rb'"%s"' % _CHARACTERS


def _container(depth: int) -> bytes:
    """Make the pattern of an array or object that is nested at most this deep."""
    inner = b"|" + _container(depth - 1) if depth > 1 else b""
    return rb'[\[{](?:[^"\[\]{}]++|%s%s)*+[\]}]' % (_STRING, inner)


_ITEM = rb'(?:[^"\[\]{},]++|%s|%s)*+' % (_STRING, _container(_RUN_DEPTH))
# The first alternative takes many numbers in one step.
_ITEMS_WITH_COMMAS = re.compile(rb'(?:[^"\[\]{}]*,|%s,)*+' % _ITEM, re.DOTALL)
_LAST_ITEM = re.compile(_ITEM + rb"(?=[\]}])", re.DOTALL)
_IN_STRING = re.compile(_CHARACTERS, re.DOTALL)
_IN_WORD = re.compile(rb"[\w.+-]*")
_SPACE = re.compile(rb"[ \t\r\n]*")
_CLOSING = {b"[": b"]", b"{": b"}"}


def not_json(reason: object) -> ProblemError:
    """Make the refusal of a body that cannot be parsed."""
    detail = f"The body is not JSON: {reason}. To send a file, use POST /v1/datasets/upload."
    return ProblemError("invalid_json", detail, status=400)


class Cursor:
    """A place in a JSON text, which only moves forward."""

    def __init__(self, text: bytes, position: int = 0) -> None:
        self.text = text
        self.position = position

    def peek(self) -> bytes:
        """Skip white space, and give the next byte, or none at the end."""
        self._skip(_SPACE)
        return self.text[self.position : self.position + 1]

    def runs(self) -> Iterator[slice | None]:
        """Go through the array or object that opens here, yielding where each run of its items lies.

        None stands for an item that fits in no run. The cursor is then at it, and the caller must read it.
        """
        closing = _CLOSING[self.peek()]
        self.position += 1
        if self.peek() != closing:
            yield self._take_run()
            while self.peek() != closing:
                self._expect(b",", f"expected `,` or `{closing.decode()}`")
                yield self._take_run()
        self.position += 1

    def key(self) -> str:
        """Read a member's name and its colon."""
        if self.peek() != b'"':
            raise self.fault("key must be a string")
        name: str = self.scalar()
        self._expect(b":", "expected `:`")
        return name

    def scalar(self) -> Any:
        """Read a string, a number, true, false or null."""
        is_string = self.peek() == b'"'
        start = self.position
        if is_string:
            self.position += 1
            self._skip(_IN_STRING)
            self.position += 1
        else:
            self._skip(_IN_WORD)
        if self.position == start:
            raise self.fault("expected value")
        return self.parse(slice(start, self.position), b"")

    def parse(self, run: slice, opening: bytes) -> Any:
        """Parse a run as the array or object that `opening` begins, or with none as it stands."""
        try:
            # NaN is let through here so that validation can name its place.
            return from_json(opening + self.text[run] + _CLOSING.get(opening, b""), allow_inf_nan=True)
        except ValueError as error:
            reason, _, place = str(error).rpartition(" at line ")
            line, column = map(int, place.split(" column "))
            start = run.start - len(opening)
            for _ in range(line - 1):
                start = self.text.index(b"\n", max(start, run.start)) + 1
            raise self.fault(reason, start + column - 1) from None

    def fault(self, reason: str, position: int | None = None) -> ProblemError:
        """Make the refusal of what is here, or at `position`."""
        position = self.position if position is None else position
        if position >= len(self.text):
            reason = "it ends too early"
        line = self.text.count(b"\n", 0, position) + 1
        column = position - self.text.rfind(b"\n", 0, position)
        return not_json(f"{reason} at line {line} column {column}")

    def _take_run(self) -> slice | None:
        """Move past as many whole items as fit in a run, and return where they lie, or None if none fits."""
        self.peek()
        start = self.position
        limit = start + RUN_BYTES
        after_comma = self._end(_ITEMS_WITH_COMMAS, limit)
        if last := _LAST_ITEM.match(self.text, after_comma, limit):
            stop = last.end()
        elif after_comma > start:
            stop = after_comma - 1
        else:
            return None
        if stop == start:
            raise self.fault("expected value")
        self.position = stop
        return slice(start, stop)

    def _expect(self, byte: bytes, complaint: str) -> None:
        if self.peek() != byte:
            raise self.fault(complaint)
        self.position += 1

    def _skip(self, pattern: re.Pattern[bytes]) -> None:
        """Move past a pattern a stretch at a time, since a regular expression holds Python's lock too."""
        while (end := self._end(pattern, self.position + RUN_BYTES)) > self.position:
            self.position = end

    def _end(self, pattern: re.Pattern[bytes], limit: int) -> int:
        match = pattern.match(self.text, self.position, limit)
        return match.end() if match else self.position

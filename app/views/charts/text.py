"""Words and numbers that fit their place, and that no XML parser refuses."""

import re
import textwrap
import unicodedata

from app.views.charts.theme import LABEL_SIZE

# Controls, line breaks, overrides of the writing direction, and what XML forbids.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
# Vega puts a title in an expression, where even in quotes it takes `if` for a signal, and these others for
# what every JavaScript object has.
_RESERVED = re.compile(
    r"if|constructor|to(Locale)?String|valueOf|hasOwnProperty|isPrototypeOf|propertyIsEnumerable|__\w+__"
)
# Bold type is this much wider than `text_width` reckons.
_BOLD_WIDTH = 1.08
# A title is shortened to this many lines' width, which leaves some slack for where the first one breaks.
_LONGEST_TITLE = 1.8


def printable(text: str) -> str:
    """Write what cannot be printed as escapes such as `\\x07`, so that ids which differ still look so."""
    return _UNPRINTABLE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def as_title(line: str) -> str:
    """Make a line safe as a title: add a space after it, if Vega would otherwise take it for code."""
    return f"{line} " if _RESERVED.fullmatch(line) else line


def text_width(text: str, size: float = LABEL_SIZE) -> float:
    """Estimate a text's width in pixels at this font size, erring on the wide side."""
    return size * sum(map(_ems, text))


def shortened(text: str, width: float, size: float = LABEL_SIZE) -> str:
    """Fit a text into `width` pixels. Its middle gives way, since ids often differ only at their ends."""
    text = printable(text)
    if (needed := text_width(text, size)) <= width:
        return text
    kept = max(int(len(text) * width / needed) - 2, 3)
    return f"{text[: kept - kept // 3]}…{text[-(kept // 3) :]}"


def wrapped(text: str, width: float, size: float) -> list[str]:
    """Break a text into lines of at most `width` pixels, each safe as a title."""
    text = printable(text)
    characters_a_line = int(len(text) * width / max(text_width(text, size), 1))
    return [as_title(line) for line in textwrap.wrap(text, max(characters_a_line, 8))]


def title_lines(title: str, width: float, size: float) -> list[str]:
    """Fit a bold title into about two lines of `width` pixels."""
    size *= _BOLD_WIDTH
    return wrapped(shortened(title, _LONGEST_TITLE * width, size), width, size)


def _ems(character: str) -> float:
    """Estimate a character's width, as a share of the font size."""
    if character in " .,:;'|!()[]-ijlftrI":
        return 0.33
    if character in "mwMW@%…" or unicodedata.east_asian_width(character) in "WF":
        return 1.0
    return 0.74 if character.isupper() else 0.58

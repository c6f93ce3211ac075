"""Words and numbers that fit their place, and that no XML parser refuses."""

import re
import textwrap
import unicodedata

from app.views.charts.theme import LABEL_SIZE

# Controls, line breaks, overrides of the writing direction, and what XML forbids.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """With escapes such as `\\x07`, so that ids which differ only there still look different."""
    return _UNPRINTABLE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def pixels(text: str, size: float = LABEL_SIZE) -> float:
    """About how wide it is, erring on the wide side."""
    return size * sum(map(_ems, text))


def shortened(text: str, width: float, size: float = LABEL_SIZE) -> str:
    """The middle gives way, since ids often differ only at their ends."""
    text = printable(text)
    if (needed := pixels(text, size)) <= width:
        return text
    kept = max(int(len(text) * width / needed) - 2, 3)
    return f"{text[: kept - kept // 3]}…{text[-(kept // 3) :]}"


def wrapped(text: str, width: float, size: float) -> list[str]:
    text = printable(text)
    return textwrap.wrap(text, max(int(len(text) * width / max(pixels(text, size), 1)), 8))


def number(value: float) -> str:
    """To three digits, or to the unit if that takes no more than nine."""
    return (f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}").replace("-", "−")


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def _ems(character: str) -> float:
    if character in " .,:;'|!()[]-ijlftrI":
        return 0.33
    if character in "mwMW@%…" or unicodedata.east_asian_width(character) in "WF":
        return 1.0
    return 0.74 if character.isupper() else 0.58

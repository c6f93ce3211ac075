"""Whether the JSON that a page shows is part of a true reply.

A page may leave out fields, cut lists short, round numbers, and put … for the rest of anything.
"""

import json
import re
from decimal import Decimal


def values_in(text, strict=False):
    """The JSON values in the text, with numbers as written. Unless `strict`, other lines are passed over."""
    text = re.sub(r",\s*…(?=\s*[]}])", "", text).replace("[…]", '"…"')
    decoder = json.JSONDecoder(parse_float=Decimal, parse_int=Decimal)
    values = []
    at = 0
    while start := re.compile(r"\S").search(text, at):
        try:
            value, at = decoder.raw_decode(text, start.start())
            values.append(value)
        except json.JSONDecodeError:
            if strict:
                raise
            at = text.find("\n", start.start()) + 1 or len(text)
    return values


def renewed(shown, true):
    """What the page would show of `true`: the same fields, as many items, and as many digits."""
    match shown, true:
        case dict(), dict():
            return {key: renewed(value, true[key]) for key, value in shown.items() if key in true}
        case [_, *_], list():
            return [renewed(*pair) for pair in zip(shown, true, strict=False)]
        case Decimal(), Decimal():
            # Half a digit either way, and a little for processors that round differently.
            near = abs(true - shown) <= Decimal("0.51").scaleb(shown.as_tuple().exponent)
            return shown if near else true.quantize(shown)
        case str(), _ if shown.endswith("…") and str(true).startswith(shown[:-1]):
            return shown
    return true


def faults(shown, true, figures=True):
    """How many of the values shown are false. Without `figures`, only a missing field counts."""
    match shown, true:
        case dict(), dict():
            return sum(faults(v, true[key], figures) if key in true else _size(v) for key, v in shown.items())
        case [_, *_], list():
            beyond = sum(map(_size, shown[len(true) :])) * figures
            return beyond + sum(faults(*pair, figures) for pair in zip(shown, true, strict=False))
        case dict() | [_, *_], _:
            return _size(shown)
    now = renewed(shown, true)
    return int(figures and (type(now), now) != (type(shown), shown))


def correction(shown, printed, figures=True):
    """Whether `shown` lies nowhere in what was printed, and the likest part as the page should have it."""
    alike = [part for part in _parts(printed) if type(part) is type(shown)]
    if not alike:
        return True, "nothing of that kind"
    likest = min(alike, key=lambda part: (faults(shown, part, figures), faults(shown, part, False)))
    return faults(shown, likest, figures) > 0, _text(renewed(shown, likest))


def _parts(values):
    for value in values:
        yield value
        if isinstance(value, dict | list):
            yield from _parts(value.values() if isinstance(value, dict) else value)


def _size(value):
    return sum(1 for _ in _parts([value]))


def _text(value):
    marked = json.dumps(value, ensure_ascii=False, default=lambda number: f"<{number}>")
    return re.sub(r'"<([-+.\dE]+)>"', r"\1", marked)

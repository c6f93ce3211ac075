"""The ways in which people write a number, or the lack of one."""

import re
from dataclasses import dataclass
from functools import lru_cache

from app.ingest.notation.note_marks import WORDED_MARK
from app.ingest.notation.shapes import LONGEST

_MISSING = re.compile(
    r"[-–—.…:?*_/]+|: ?[a-z]{1,3}|n[./]? ?[ad]\.?|n\.?[rs]\.?|[-+]?nan|nat|<na>|null|none|nil|missing|x|\\n"
    r"|k\. ?a\.|no data|not available|\((?:na|[a-z])\)|\[[a-z]\]|#(?:n/a|na|nv|[a-z/9]+[!?]|#+)",
    re.IGNORECASE,
)
_INFINITE = re.compile(r"[-+]?(?:inf|infinity|∞)", re.IGNORECASE)
_CURRENCY = r"(?:[A-Z]{0,2}[$€£¥₹₩₽₺₪₫฿]|USD|EUR|GBP|JPY|CHF|CAD|AUD|CNY|INR|SEK|NOK|DKK|PLN|BRL|kr\.?|zł|Kč)"
# In a shape, `o` is a lone zero before a separator, which therefore cannot mark thousands.
_NUMBER = re.compile(
    rf"""(?P<bound>[<>≤≥~≈]=?)?\ ?(?P<before>{_CURRENCY})?\ ?(?P<open>\()?(?P<sign>[-–+])?\ ?
    (?P<within>{_CURRENCY})?\ ?(?P<late_sign>-)?
    (?P<digits>(?P<mantissa>(?:9+|o(?=[.,])|(?=[.,]9))(?:[.,'\ ]9+)*\.?)(?:[eE][-+]?9+)?)
    (?P<scale>(?:\ ?(?:[KM]|bn|mn)|[kB])\b)?\ ?(?P<after>[%‰]|{_CURRENCY})?(?(open)\))(?P<minus>-)?
    (?P<flag>\ ?(?:[*\#†‡¹²³⁴⁵⁶⁷⁸⁹]+\)?|°[CF]?|[A-Za-zµμ]{{1,3}}|\(\w{{1,3}}\)|\[\w{{1,3}}\]
    |(?-x:{WORDED_MARK})))?""",
    re.VERBOSE,
)
_DEBIT_FLAGS = ("DR", "Dr")
# For each decimal mark, the digits that are a number under it, with any thousands properly grouped.
_STYLES = {
    mark: re.compile(rf"(?:9*|o|9{{1,3}}([{other}' ])(?:9{{2,3}}\1)*999)(?:[{mark}]9*)?")
    for mark, other in (".,", ",.")
}
SCALES = {"K": 1e3, "k": 1e3, "M": 1e6, "mn": 1e6, "B": 1e9, "bn": 1e9}
FURTHER_SCALES = {"m": 1e6, "b": 1e9, "G": 1e9, "T": 1e12, "tn": 1e12}
"""These are units or flags, except in a series that also has K, M or B."""
# Units that a program chooses cell by cell to keep its numbers short, with their sizes.
UNITS: tuple[dict[str, float], ...] = (
    {"B": 1, "kB": 1e3, "KB": 1e3, "MB": 1e6, "GB": 1e9, "TB": 1e12}
    | {"KiB": 2**10, "MiB": 2**20, "GiB": 2**30, "TiB": 2**40},
    {"ns": 1, "µs": 1e3, "μs": 1e3, "ms": 1e6, "s": 1e9, "min": 6e10, "h": 3.6e12},
    {"mW": 1, "W": 1e3, "kW": 1e6, "MW": 1e9, "GW": 1e12},
    {"Wh": 1, "kWh": 1e3, "MWh": 1e6, "GWh": 1e9, "TWh": 1e12},
    {"µV": 1, "mV": 1e3, "V": 1e6, "kV": 1e9},
    {"µA": 1, "mA": 1e3, "A": 1e6, "kA": 1e9},
    {"Hz": 1, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9},
    {"Pa": 1, "hPa": 1e2, "kPa": 1e3, "MPa": 1e6},
    {"J": 1, "kJ": 1e3, "MJ": 1e6, "GJ": 1e9, "TJ": 1e12},
    {"ml": 1, "mL": 1, "l": 1e3, "L": 1e3},
    {"µg": 1, "mg": 1e3, "g": 1e6, "kg": 1e9, "t": 1e12},
    {"mm": 1, "cm": 10, "m": 1e3, "km": 1e6},
)


@dataclass(frozen=True)
class NumberForm:
    """How the cells of one shape write a number."""

    digits: tuple[int, int] = (0, 0)
    """Where the digits start and end."""
    marks: str = ""
    """The decimal marks under which the digits are a number: none, one or both."""
    separated: bool = False
    """Whether the digits hold a point or a comma."""
    factor: float = 1
    """What the digits are multiplied by, for a sign, a scale or a bound."""
    remark: str | None = None
    """The code of the warning that this form calls for."""
    flag: str = ""
    """The flag, unit or scale after the number. A B that touches it is `billions`, and one apart a byte."""


@lru_cache(maxsize=4096)
def number_form(shape: str) -> NumberForm:
    """Tell how a cell of this shape writes a number. If it is none, the form has no `marks`."""
    if not shape:
        return NumberForm()
    if len(shape) > LONGEST:
        return NumberForm(remark="unreadable_values")
    if _MISSING.fullmatch(shape):
        return NumberForm(remark="missing_marks")
    if _INFINITE.fullmatch(shape):
        return NumberForm(remark="infinite_values")
    match = _NUMBER.fullmatch(shape)
    marks = "".join(mark for mark, style in _STYLES.items() if match and style.fullmatch(match["mantissa"]))
    if not match or not marks:
        return NumberForm(remark="unreadable_values")
    scale = (match["scale"] or "").strip()
    flag = (match["flag"] or "").strip()
    return NumberForm(
        digits=match.span("digits"),
        marks=marks,
        separated=bool(re.search("[.,]", match["mantissa"])),
        factor=_factor(match, scale, flag),
        remark=_remark(match, flag),
        flag=flag or ("billions" if scale == "B" else scale),
    )


def _factor(match: re.Match[str], scale: str, flag: str) -> float:
    """Combine a number's sign and scale. A value below a limit, such as <5, is taken as half of it."""
    size = SCALES.get(scale, 1)
    has_minus = match["minus"] or match["late_sign"] or match["sign"] in ("-", "–")
    if has_minus or match["open"] or flag in _DEBIT_FLAGS:
        return -size
    return size / 2 if match["bound"] and match["bound"][0] in "<≤" else size


def _remark(match: re.Match[str], flag: str) -> str | None:
    """Give the code of the gravest warning that a number's notation calls for, if any."""
    if match["bound"]:
        return "bounded_values"
    if match["scale"]:
        return "scaled_values"
    if flag:
        return "debit_values" if flag in _DEBIT_FLAGS else "flags_dropped"
    if match["before"] or match["within"] or match["after"]:
        return "symbols_dropped"
    return "bracketed_values" if match["open"] else None

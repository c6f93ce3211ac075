"""The ways in which people write a time, as patterns over a cell's shape."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from app.ingest.notation.note_marks import without_note_marks
from app.ingest.notation.shapes import LONGEST

# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"
}
# Minutes east of UTC. CST and BST each name several zones; they go by their commonest use in data.
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 60, "bst": 60, "cet": 60, "cest": 120, "mez": 60}
_ZONES |= {"mesz": 120, "eet": 120, "eest": 180, "jst": 540, "aest": 600, "aedt": 660, "est": -300}
_ZONES |= {"edt": -240, "cst": -360, "cdt": -300, "mst": -420, "mdt": -360, "pst": -480, "pdt": -420}

_YEAR = "(?P<year>9999)"
_SHORT_YEAR = "(?P<year>9999|99)"
_NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
_MONTH = "(?P<month>99?)"
_DAY = "(?P<day>99?)(?:st|nd|rd|th|er)?"
_CLOCK = (
    r"(?P<hour>99?)(?:(?:[:h]|(?<=t99)|\.(?=99\.99))(?P<minute>99)"
    r"(?:(?::|(?<=\.99)\.)?(?P<second>99)(?:[.,](?P<fraction>9{1,6})9*)?)?"
    r"|(?<=t99)|(?<=9 99)|(?= ?[ap]\.?m))(?: ?(?P<half_day>[ap])\.?m\.?)? ?"
    rf"(?P<zone>{'|'.join(_ZONES)})? ?(?:(?P<sign>[-+])(?P<zone_hour>99?)(?::?(?P<zone_minute>99))?)?"
    r"(?: ?\[[\w/]+\]| \([\w ]+\)|(?<=9) (?P<unknown_zone>[a-z]{3,4}))?"
)
_DAY_FORMS = (
    rf"{_YEAR}(?:[-/. ]|\. |年){_MONTH}(?:[-/. ]|\. |月){_DAY}[日.]?",
    rf"{_YEAR}(?P<month>99)(?P<day>99)",
    rf"(?P<first>99?)(?P<between>[-/.]) ?(?P<next>99?)(?P=between) ?{_SHORT_YEAR}",
    rf"{_DAY}(?:[-/. ]|\. | de )?{_NAME}(?:[-/ ]|, | de )?{_SHORT_YEAR}",
    rf"{_NAME}[-/ ]?{_DAY}(?:[-/ ]|, ?){_SHORT_YEAR}",
    rf"{_YEAR}[-/ ]{_NAME}[-/ ]{_DAY}",
    rf"{_YEAR}[- ]?w(?P<week>99?)(?:-?(?P<weekday>9))?",
    rf"{_YEAR} d(?P<day_of_year>9{{1,3}})",
)
_QUARTER_WORD = r"(?:quarter|qtr\.?|quartal|trimestre|kwartaal)"
_ORDINALS = ("first", "second", "third", "fourth")
_NTH_QUARTER = (
    rf"(?:(?P<quarter>9)(?:st|nd|rd|th|er|e|o|º|\.)?|(?P<ordinal>{'|'.join(_ORDINALS)})) ?{_QUARTER_WORD}"
)
_ENDED = r"(?:end(?:ed|ing)?(?: in)?|to)"
_MONTH_TO_MONTH = rf"(?P<opening>[^\W\d_]{{3,10}})(?: ?[-–] ?| to ){_NAME}"
_THEN_YEAR = rf"(?:[-/ ]|, | '| of ){_SHORT_YEAR}"
# Periods that are named after their last month. The groups `months_3` and `months_12` give their length.
_BY_LAST_MONTH = (
    rf"{_NAME}[- ](?P<months_3>{_QUARTER_WORD}|q){_THEN_YEAR}",
    rf"{_YEAR}[- ]{_NAME}[- ](?P<months_3>{_QUARTER_WORD})",
    rf"{_NAME}[- ]{_SHORT_YEAR} (?P<months_3>{_QUARTER_WORD})",
    rf"(?P<months_3>{_QUARTER_WORD}|three months) {_ENDED} {_NAME}{_THEN_YEAR}",
    rf"(?P<months_12>(?:year|twelve months) {_ENDED}|ye) {_NAME}{_THEN_YEAR}",
    rf"{_MONTH_TO_MONTH}{_THEN_YEAR}",
    rf"{_YEAR},? {_MONTH_TO_MONTH}",
)
_PERIOD_FORMS = (
    *_BY_LAST_MONTH,
    rf"{_NTH_QUARTER}{_THEN_YEAR}",
    rf"{_YEAR},? {_NTH_QUARTER}",
    rf"{_QUARTER_WORD} ?(?P<quarter>9){_THEN_YEAR}",
    rf"{_YEAR},?[- ]{_QUARTER_WORD} ?(?P<quarter>9)",
    rf"{_YEAR}(?:[-/. ]|[-: ]?(?P<lettered>m)|年){_MONTH}月?",
    rf"{_MONTH}[-/.]{_YEAR}",
    rf"{_YEAR}[-/ ]?{_NAME}",
    rf"{_NAME}(?:(?P<spaced> )|[-/']|, | de | ')?{_SHORT_YEAR}",
    rf"{_YEAR}[-/:. ]?(?:[qtk]|q9(?=9)|qtr ?)(?P<quarter>9)",
    rf"[qt](?P<quarter>9)[-/ ']{{0,2}}{_SHORT_YEAR}",
    rf"(?P<quarter>9)q[- ]?{_SHORT_YEAR}",
    rf"{_YEAR}[- ]?[hs](?P<half>9)",
    rf"[hs](?P<half>9)[- ]{_YEAR}",
    rf"(?:w|kw ?|week )(?P<week>99?)[-/ ]{_YEAR}",
    rf"(?:x|y|yr|fy ?)?{_YEAR}(?:年|\*+| ?\(\w\)| \[yr9999\])?",
    # Actual, estimated, forecast or provisional; or with a footnote's number.
    rf"{_YEAR}(?:[aefp]| 9[)/])",
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
# Of a span such as "00:00 - 01:00", the start is read.
_SPAN_END = r"(?: [-–] 9[9-:. /]{3,20})?"
# In "Jan 15 10:00:00" the 10 is no year.
_THEN_CLOCK = rf"(?:(?:[t_]|(?<! 99):|,? (?:at |@ )?){_CLOCK})?"
_PATTERNS = [re.compile(rf"x?{_WEEKDAY}{day}{_THEN_CLOCK}{_SPAN_END}") for day in _DAY_FORMS]
_PATTERNS += [re.compile(rf"{_WEEKDAY}{_NAME} {_DAY} {_CLOCK} {_YEAR}"), *map(re.compile, _PERIOD_FORMS)]
_CLOCK_ALONE = re.compile(_CLOCK + _SPAN_END)
_YEARLESS = re.compile(
    rf"{_WEEKDAY}(?:99?[-/. ]{{0,2}}(?P<after>[^\W\d_]+)\.?|{_NAME}[-/ ]+99?|99?[-/]99?|99?\.99?\.)"
    rf"(?:,? {_CLOCK})?"
)
_NAMED_BY_END = {"months_3": 3, "months_12": 12, "opening": 3}
_MONTHS_IN = _NAMED_BY_END | {"quarter": 3, "ordinal": 3, "half": 6, "month": 1, "name": 1}


@dataclass(frozen=True)
class TimeForm:
    """How the cells of one shape write a time."""

    spans: dict[str, tuple[int, int]]
    """Where each number lies in the cell. `first` and `next` are a day and a month in doubtful order."""
    month: int = 1
    """The month, if a word names it."""
    half_day: str | None = None
    """"a" or "p" on a clock of twelve hours."""
    zone: int | None = None
    """Minutes east of UTC, before any offset in digits is added."""
    sign: int = 1
    months: int = 0
    """The length of the period that the cell names; 0 for less than a month."""
    marks: frozenset[str] = frozenset()
    """Which of the patterns' groups matched, and `dotted` for a date with dots."""
    months_before: int = 0
    """How many months before `month` the period starts: 2 for the March quarter."""

    def width(self, part: str) -> int:
        """Count the digits of one part, such as "year". It is 0 if the form lacks that part."""
        start, end = self.spans.get(part, (0, 0))
        return end - start


def folded(text: str) -> str:
    """Return the text in lower case and without accents, letter for letter."""
    return "".join(unicodedata.normalize("NFD", letter)[0].lower()[0] for letter in text)


def month_number(name: str) -> int | None:
    """Return the month, from 1 to 12, that a full or short name stands for. None if it names none."""
    return _MONTHS.get(folded(name[:LONGEST]).strip().rstrip("."))


def zone_offset(name: str) -> int | None:
    """Return the minutes east of UTC for letters such as CET, or None if they are unknown."""
    return _ZONES.get(name.lower())


def is_clock(shape: str) -> bool:
    """Tell whether a shape is a time of day with no date."""
    return len(shape) <= LONGEST and _CLOCK_ALONE.fullmatch(shape.lower()) is not None


def lacks_year(shape: str) -> bool:
    """Tell whether a shape is a day and a month with no year, as in 30-Dec or 28.01."""
    match = _YEARLESS.fullmatch(folded(shape)) if len(shape) <= LONGEST else None
    return match is not None and (match["name"] or match["after"] or "jan") in _MONTHS


@lru_cache(maxsize=4096)
def time_form(shape: str) -> TimeForm | None:
    """Tell how a cell of this shape writes a time, or None if it is none. A footnote's mark may follow it."""
    if len(shape) > LONGEST or "99" not in shape:
        return None
    for text in dict.fromkeys([folded(shape), without_note_marks(folded(shape))]):
        for pattern in _PATTERNS:
            if (match := pattern.fullmatch(text)) and (form := _form_of(match)):
                return form
    return None


def _form_of(match: re.Match[str]) -> TimeForm | None:
    """Describe a pattern's match. None if a word that should name a month does not."""
    parts = {name: text for name, text in match.groupdict().items() if text}
    month = _MONTHS.get(parts.get("name", "jan"))
    if month is None or ("opening" in parts and not _spans_a_quarter(match, month)):
        return None
    if "ordinal" in parts:
        month = 3 * _ORDINALS.index(parts["ordinal"]) + 1
    months = next((count for part, count in _MONTHS_IN.items() if part in parts), 12)
    return TimeForm(
        spans={name: match.span(name) for name, text in parts.items() if text[0] == "9"},
        month=month,
        half_day=parts.get("half_day"),
        zone=_ZONES[parts.get("zone", "z")] if "zone" in parts or "sign" in parts else None,
        sign=-1 if parts.get("sign") == "-" else 1,
        months=0 if parts.keys() & {"day", "first", "week", "day_of_year"} else months,
        marks=frozenset(parts) | ({"dotted"} if parts.get("between") == "." else set()),
        months_before=months - 1 if parts.keys() & _NAMED_BY_END else 0,
    )


def _spans_a_quarter(match: re.Match[str], last_month: int) -> bool:
    """Check `Jan-Mar 2020` and the like. Over New Year, only a year that follows is the last month's."""
    first_month = _MONTHS.get(match["opening"])
    if first_month is None or (last_month - first_month) % 12 != 2:
        return False
    return first_month < last_month or match.start("year") > match.start("name")

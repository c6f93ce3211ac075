"""What a column's name says about it."""

import re
from functools import lru_cache
from typing import Literal

from app.ingest.notation.time_forms import folded

Role = Literal[
    "time",
    "year",
    "quarter",
    "month",
    "week",
    "day",
    "hour",
    "minute",
    "second",
    "position",
    "id",
    "value",
    "flag",
    "zone",
]

_WORDS: dict[Role, str] = {
    "time": "time times date dates datetime timestamp ts ds dt period periods epoch unixtime yyyymm yyyymmdd "
    "yearmonth datum zeit zeitpunkt zeitstempel fecha data periodo periode perioden tijd",
    "year": "year years yr yy yyyy jahr annee ano anno jaar",
    "quarter": "quarter qtr quartal trimestre yearquarter yearqtr",
    "month": "month months mon mo mnth mm monat mois mes mese maand",
    "week": "week wk woche kw semaine semana yearweek isoweek yyyyww",
    "day": "day dy dd doy dayofyear yday julianday tag jour dia giorno dag",
    "hour": "hour hr hh stunde heure hora ora uur hourending hourbeginning",
    "minute": "minute mn",
    "second": "second sec",
    "position": "position index idx t step timestep row obs observation sample unnamed0 indexlevel0 nthday "
    "nthweek nthmonth",
    "id": "id ids uniqueid series seriesid seriesname name key code symbol ticker sku item product store "
    "station sensor device meter site entity country region location dept department",
    "value": "value values y obsvalue val wert valeur valor valore",
    "flag": "flag flags flagcodes obsflag status obsstatus quality note notes footnote footnotes comment "
    "comments",
    "zone": "tz tzcd timezone zeitzone",
}
_HIGHEST_FIRST_COUNT = 10
_ROLES = {word: role for role, words in _WORDS.items() for word in words.split()}
CALENDAR_ROLES = ("time", "year", "quarter", "month", "week", "day", "hour", "minute", "second")
SUMMARY = "total|sum|average|mean|annual|gesamt"
"""A pattern for the words that mark a row as a summary of others."""


def words_of(name: str) -> list[str]:
    """Split a column's name into plain lower-case words, without what it has in brackets."""
    bare = re.sub(r"\(.*\)|\[.*\]", "", name[:100])
    return re.findall(r"[a-z0-9]+", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare)))


@lru_cache(maxsize=4096)
def role_of(name: str) -> Role | None:
    """Tell what a column's name says that it holds, such as times or ids. None if it says nothing."""
    words = words_of(name)
    if role := _ROLES.get("".join(words)):
        return role
    if words and words[-1] in ("id", "code", "nbr", "key"):
        return "id"
    # "Response time" is a quantity, but "order date" is not.
    if {"date", "datum", "fecha", "timestamp", "datetime"} & set(words) or words[-1:] == ["period"]:
        return "time"
    return None


def only_counts(names: list[str]) -> bool:
    """Tell whether these names just number their columns, as V2, V3, V4 or 0, 1, 2 do."""
    matches = [re.fullmatch(r"(\D{0,10})([0-9]{1,7})", name) for name in names]
    # Names that count share their prefix, and the number that the first would have.
    origins = [(match[1], int(match[2]) - i) for i, match in enumerate(matches) if match]
    return len(origins) == len(names) > 2 and len(set(origins)) == 1 and origins[0][1] <= _HIGHEST_FIRST_COUNT

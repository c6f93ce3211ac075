"""The public holidays of a country or a subdivision, from the `holidays` package.

That package is slow to import, so it is loaded when a job first names a country.
"""

import re
import threading
import warnings
from datetime import date
from functools import lru_cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from holidays import HolidayBase

# How a country's calendar words a holiday that was moved, or whose date is not yet certain.
_VARIANT_LABELS = ("observed_estimated_label", "observed_label", "estimated_label")
_BRIDGE_DAY = "Day off"
# The filters of warnings are global, and the API checks requests in several threads.
_catching_warnings = threading.Lock()


@lru_cache(maxsize=256)
def known_years(place: str) -> range:
    """Return the years whose holidays are all known in a place. Raise `ValueError` for an unknown place."""
    calendar = _calendar(place)
    first = calendar.start_year
    last = calendar.end_year
    while first < last and _is_incomplete(place, first):
        first += 1
    while first < last and _is_incomplete(place, last):
        last -= 1
    return range(first, last + 1)


def _is_incomplete(place: str, year: int) -> bool:
    """Tell whether a calendar warns that it lacks some of a year's holidays, as India's does after 2035."""
    with _catching_warnings, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        _calendar(place, year)
    return any(warning.category is UserWarning for warning in caught)


def holidays_between(place: str, first_year: int, last_year: int) -> dict[str, list[date]]:
    """Give the days of each holiday in these years, by its English name.

    A day off in place of a holiday that falls on a weekend counts as a further day of that holiday.
    """
    known = known_years(place)
    days: dict[str, list[date]] = {}
    for year in range(max(first_year, known.start), min(last_year + 1, known.stop)):
        for name, day in _holidays_of_year(place, year):
            days.setdefault(name, []).append(day)
    return days


@lru_cache(maxsize=4096)
def _holidays_of_year(place: str, year: int) -> list[tuple[str, date]]:
    calendar = _calendar(place, year)
    return [(_plain_name(name, calendar), day) for day in sorted(calendar) for name in calendar.get_list(day)]


def _plain_name(name: str, calendar: "HolidayBase") -> str:
    """Take what varies from year to year out of a holiday's name, such as `(observed)`."""

    def match(label_name: str) -> re.Match[str] | None:
        label = getattr(calendar, label_name, None)
        if not label or "%s" not in label:
            return None
        return re.fullmatch(re.escape(calendar.tr(label)).replace("%s", "(.+)"), name)

    if match("substituted_label"):
        return _BRIDGE_DAY
    variants = (found[1] for found in map(match, _VARIANT_LABELS) if found)
    return min(variants, key=len, default=name)


def _calendar(place: str, year: int | None = None) -> "HolidayBase":
    import holidays

    country, _, part = place.partition("-")
    country = country.upper()
    if country not in holidays.registry.EntityLoader.get_country_codes():
        raise ValueError(
            f"{country!r} is not a country with known holidays. Give an ISO 3166 code such as DE or US, or "
            "one with a subdivision such as DE-BY. Days of your own go in `events`."
        )
    subdivisions = {code.upper(): code for code in holidays.country_holidays(country).subdivisions}
    if part and part.upper() not in subdivisions:
        choices = f", or add one of {', '.join(subdivisions.values())}" if subdivisions else ""
        raise ValueError(f"{country} has no subdivision {part!r}. Give {country} alone{choices}.")
    subdivision = subdivisions.get(part.upper())
    return holidays.country_holidays(country, subdiv=subdivision, years=year, language="en_US")

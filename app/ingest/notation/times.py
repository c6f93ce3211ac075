"""A column of text as times, under one order of day and month for the whole column."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from app.calendar.frequency import DAY, HOUR, MINUTE, SECOND, Flags, Integers
from app.calendar.grid import find_grid
from app.ingest.arrange import Stamps
from app.ingest.notation.shapes import cut, factorize, shape_of, shapes_of, tidy
from app.ingest.notation.time_forms import TimeForm, lacks_year, time_form
from app.ingest.report import Report, shown
from app.ingest.threads import PIECE_CELLS
from app.schemas.problems import ProblemError

FIRST_TIME, LAST_TIME = np.array(["0001-01-03", "9999-12-29"], "datetime64[us]").astype(np.int64).tolist()

# The forms that machines write, which polars reads directly.
_ISO = {"9999-99-99": "%Y-%m-%d"} | {
    f"9999-99-99{between}99:99{seconds}{zone}": f"%Y-%m-%d{between}%H:%M{pattern}{zone}"
    for between in "T "
    for seconds, pattern in (("", ""), (":99", ":%S"), (":99.999", ":%S%.3f"), (":99.999999", ":%S%.6f"))
    for zone in ("", "Z")
}
_NO_TIME = TimeForm({})
_YEARS_AHEAD = 15
"""A year of two digits is taken to lie at most so far in the future."""
_OFFSET_LIMIT_MINUTES = 19 * 60
_RIVAL_REGULARITY = 0.8
"""An order of day and month stays in the running if its regularity is this share of the best one's."""
_LEAST_REGULARITY_UNSWAPPED = 0.6
"""Day and month are swapped back only if the times then fill this share of a grid, and twice as much."""


@dataclass(frozen=True, eq=False)
class Times:
    """The times of a column's cells.

    Where `readable` is false the cell is no time, and its stamp means nothing.
    """

    stamps: Stamps
    readable: Flags
    months: Integers | None = None
    """The length of each one's period, where these differ, as when years stand among their months."""

    def take(self, rows: Integers) -> "Times":
        """Select the times of these rows."""
        months = None if self.months is None else self.months[rows]
        readable = np.ones(len(rows), np.bool_) if self.readable.all() else self.readable[rows]
        return Times(self.stamps.take(rows), readable, months)


def no_time(cell: object, place: str, *, yearless: bool = False) -> ProblemError:
    """Make the refusal of a cell that should be a time."""
    if yearless or lacks_year(shape_of(str(cell))):
        fault = "is a date with no year. Add the year."
    else:
        fault = "holds no time or date that can be read. Write it as 2024-01-31, or check `day_first`."
    return ProblemError(
        "invalid_time",
        f"{shown(cell)} at {place} {fault} If the times are in another column, name it in `time_column`. "
        "If there are none, set `time_column` to none, and the values are read in order.",
    )


def read_times(cells: pl.Series, place: Callable[[int], str], report: Report) -> Times:
    """Read a column as times, in any mix of the known forms. `place` names a row for a message."""
    cells = cells.cast(pl.String)
    # A long table repeats its times, and finding the distinct ones is quicker than parsing them all.
    repeated = any(part.eq_missing(cells.head(1)).sum() > 3 for part in (cells.head(PIECE_CELLS), cells))
    if not repeated and (times := read_iso(cells)):
        return times
    distinct, codes = factorize(cells)
    times = read_iso(distinct)
    if times is None:
        times = _WrittenTimes(
            tidy(distinct), lambda index: place(int((codes == index).argmax())), report
        ).times()
    return times.take(codes)


def read_iso(cells: pl.Series) -> Times | None:
    """Read the cells quickly if all are in one plain form of ISO 8601, and else return None."""
    pattern = _ISO.get(shape_of(cells[0] or ""))
    lengths = cells.str.len_bytes()
    if pattern is None or lengths.min() != lengths.max():
        return None
    parsed = cells.str.to_datetime(pattern, time_unit="us", strict=False, cache=False)
    if parsed.null_count():
        return None
    wall = parsed.to_physical().to_numpy()
    if wall.min() < FIRST_TIME or wall.max() > LAST_TIME:
        return None
    return Times(Stamps(wall, np.zeros_like(wall) if pattern[-1] == "Z" else None), np.ones(len(wall), bool))


def civil_days(year: Integers, month: Integers, day: Integers) -> tuple[Integers, Flags]:
    """Return each date as days from 1970, and whether there is such a date."""
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    first, after = (m.astype("datetime64[D]").astype(np.int64) for m in (months, months + 1))
    return first + day - 1, (month >= 1) & (month <= 12) & (day >= 1) & (day <= after - first)


def regularity(wall: Integers) -> float:
    """Measure the share of their grid that the times fill, which is 0 if they keep to none."""
    times = np.unique(wall)
    grid = find_grid(times, np.array([len(times)])) if len(times) > 1 else None
    return len(times) / (int(grid.positions[-1]) + 1) if grid else 0


class _WrittenTimes:
    """The distinct cells of a column, taken apart by their shapes. Each method covers all the cells."""

    def __init__(self, cells: pl.Series, place: Callable[[int], str], report: Report) -> None:
        self.cells = cells
        self.place = place
        self.report = report
        shapes, self.codes = shapes_of(cells)
        self.forms = [time_form(shape) or _NO_TIME for shape in shapes]
        self.short_year = self.each(lambda form: form.width("year") == 2)
        self.months = self.each(lambda form: form.months)

    def each(self, fact: Callable[[TimeForm], object]) -> np.ndarray:
        """Look up a fact about each cell's form."""
        return np.array([fact(form) for form in self.forms])[self.codes]

    def has(self, part: str) -> Flags:
        """Mark the cells that write this part, such as "day", in digits."""
        return self.each(lambda form: part in form.spans)

    def marked(self, mark: str) -> Flags:
        """Mark the cells whose form has this among its `marks`."""
        return self.each(lambda form: mark in form.marks)

    def number(self, part: str, default: Integers | int = 0) -> Integers:
        """Read one part of each cell as a number, with `default` where a cell lacks it."""
        if not any(part in form.spans for form in self.forms):
            return np.zeros(len(self.codes), np.int64) + default
        digits = cut(self.cells, [form.spans.get(part, (0, 0)) for form in self.forms], self.codes)
        return np.where(self.has(part), digits.cast(pl.Int64, strict=False).fill_null(0).to_numpy(), default)

    def example(self, flags: Flags) -> str:
        """Quote the first flagged cell for a message, and say where it is."""
        index = int(flags.argmax())
        return f"{shown(self.cells[index])} at {self.place(index)}"

    def times(self) -> Times:
        """Put each cell's date, clock time and offset together, and warn of every guess."""
        clock, clock_exists = self._clock()
        days, readable = self._dates(clock)
        wall = self._period_starts(days) * DAY + clock
        offset = self.number("zone_hour") * 60 + self.number("zone_minute")
        readable &= (
            clock_exists & (offset < _OFFSET_LIMIT_MINUTES) & (wall >= FIRST_TIME) & (wall <= LAST_TIME)
        )
        self._refuse_days_as_years(wall, readable)
        if (unknown := self.marked("unknown_zone") & ~self.marked("zone") & ~self.marked("sign")).any():
            self.report.warn(
                "zone_ignored",
                f"The letters after the time {self.example(unknown)} do not tell for sure which time zone "
                "is meant, so the times were read as the clock shows them. To give the zone, set `timezone`.",
            )
        if (short := self.short_year & readable).any():
            year = wall[short.argmax()].astype("datetime64[us]").astype("datetime64[Y]")
            self.report.warn(
                "century_guessed",
                f"Years have two digits: {self.example(short)} was taken to be in {year}. If that is wrong, "
                "write them with four.",
            )
        zoned = self.each(lambda form: form.zone is not None)
        if not (zoned & readable).any():
            return Times(Stamps(wall), readable, _mixed_periods(wall, readable, self.months))
        if (~zoned & readable).any():
            raise ProblemError(
                "mixed_offsets",
                f"The time {self.example(zoned & readable)} has an offset from UTC, but "
                f"{self.example(~zoned & readable)} has none. Give all times one, or none.",
            )
        offset = self.each(lambda form: form.zone or 0) + self.each(lambda form: form.sign) * offset
        return Times(Stamps(wall, offset * MINUTE), readable)

    def _period_starts(self, days: Integers) -> Integers:
        """Move each period that is named after its last month, as the March quarter is, to its first."""
        before = self.each(lambda form: form.months_before)
        if not before.any():
            return days
        starts = days.astype("datetime64[D]").astype("datetime64[M]") - before
        return np.where(before > 0, starts.astype("datetime64[D]").astype(np.int64), days)

    def _refuse_days_as_years(self, wall: Integers, readable: Flags) -> None:
        """Refuse cells such as Jan 28 if they fit better as days with no year than as months of 2028."""
        monthly = self.short_year & (self.months == 1)
        if monthly.sum() < 2 or not monthly[readable].all():
            return
        month = self.each(lambda form: form.month)[monthly]
        days, real = civil_days(np.full_like(month, 2000), month, self.number("year")[monthly])
        if not real.all():
            return
        # The days may run on over New Year.
        as_days = max(regularity(days * DAY), regularity((days + 366 * (month <= 6)) * DAY))
        in_one_month = np.ptp(month) == 0 and self.marked("spaced").any()
        if in_one_month or as_days > regularity(wall[monthly]):
            index = int(monthly.argmax())
            raise no_time(self.cells[index], self.place(index), yearless=True)

    def _clock(self) -> tuple[Integers, Flags]:
        """Return each cell's time of day in microseconds, and whether a clock can show it."""
        hour = self.number("hour")
        minute = self.number("minute")
        second = self.number("second")
        twelve = self.each(lambda form: form.half_day is not None) & (hour <= 12)
        hour = np.where(twelve, hour % 12 + 12 * self.each(lambda form: form.half_day == "p"), hour)
        fraction = self.number("fraction") * self.each(lambda form: 10 ** (6 - form.width("fraction")))
        clock = hour * HOUR + minute * MINUTE + second * SECOND + fraction
        return clock, (clock <= DAY) & (minute < 60) & (second <= 60)

    def _dates(self, clock: Integers) -> tuple[Integers, Flags]:
        """Return each cell's date as days from 1970, and whether there is such a date."""
        known = self.has("year")
        doubtful = self.has("first")
        year = self.number("year")
        first = self.number("first")
        following = self.number("next")
        month = self.number("month", self.each(lambda form: form.month))
        month += 3 * (self.number("quarter", 1) - 1) + 6 * (self.number("half", 1) - 1)
        day = self.number("day", 1)
        # A thirteenth month, as in 2020M13, stands for the whole year.
        whole = self._split_years(year, month) | (self.marked("lettered") & (month == 13))
        month[whole] = 1
        self.months[whole] = 12

        def dated(years: Integers, months: Integers, days: Integers) -> tuple[Integers, Flags]:
            """Work out the dates, with these parts for the cells whose order is doubtful."""
            years = _with_century(np.where(doubtful, years, year), self.short_year)
            dates, real = civil_days(years, np.where(doubtful, months, month), np.where(doubtful, days, day))
            if (weekly := self.has("week")).any():
                mondays, exists = _iso_week(years, self.number("week", 1), self.number("weekday", 1))
                dates = np.where(weekly, mondays, dates)
                real = real & exists
            if (counted := self.has("day_of_year")).any():
                dates = dates + self.number("day_of_year", 1) - 1
                real &= ~counted | (
                    dates.astype("datetime64[D]").astype("datetime64[Y]").astype(int) == years - 1970
                )
            return dates, real & known

        if not doubtful.any():
            return dated(year, month, day)
        readings = {"day": dated(year, following, first), "month": dated(year, first, following)}
        if self.short_year[doubtful].all() and self.each(lambda form: form.width("first") != 1).all():
            readings["year"] = dated(first, following, year)
        order = self._order(readings, clock, doubtful)
        self.report.found["day_first"] = order == "day"
        return self._unswapped(readings[order], year, month, day, clock)

    def _split_years(self, year: Integers, month: Integers) -> Flags:
        """Mark the cells that are years such as 2019/20. 2008/09 is one only in a column of them."""
        split = self.each(lambda form: form.marks == {"year", "month"} and form.spans["month"] == (5, 7))
        if len(np.unique(year[split])) < 2 or np.any(month[split] != (year[split] + 1) % 100):
            return np.zeros_like(split)
        self.report.warn(
            "split_years",
            f"Each time spans two years, and was put at the start of the first: {self.example(split)} is "
            f"{year[split.argmax()]}-01-01.",
        )
        return split

    def _unswapped(
        self, reading: tuple[Integers, Flags], year: Integers, month: Integers, day: Integers, clock: Integers
    ) -> tuple[Integers, Flags]:
        """Swap day and month back in the dates that a spreadsheet converted, if only then they fit the rest.

        A spreadsheet of another country swaps the two where it can, and leaves the other dates as text.
        """
        dates, real = reading
        converted = self.has("month") & self.has("day") & real
        if not converted.any() or day[converted].max() > 12:
            return reading
        swapped = np.where(converted, civil_days(year, day, month)[0], dates)
        before, after = (regularity((days * DAY + clock)[real]) for days in (dates, swapped))
        if after < _LEAST_REGULARITY_UNSWAPPED or before > after / 2:
            return reading
        self.report.warn(
            "dates_unswapped",
            f"Day and month were swapped back in dates such as {self.example(swapped != dates)}, which only "
            "then fit among those written as text. A spreadsheet swaps them when it opens dates of another "
            "country. Check them against the source.",
        )
        return swapped, real

    def _order(self, readings: dict[str, tuple[Integers, Flags]], clock: Integers, doubtful: Flags) -> str:
        """Decide whether the "day", the "month" or the "year" comes first, or refuse if that is open.

        The reading under which most dates exist wins, and of those the most regular.
        """
        if (given := self.report.options.day_first) is not None:
            readings = {order: dates for order, dates in readings.items() if (order == "day") == given}
        most = max(int(real.sum()) for _, real in readings.values())
        orders = [order for order, (_, real) in readings.items() if real.sum() == most]
        dates, real = readings[orders[0]]
        if all(np.array_equal(readings[order][0][real], dates[real]) for order in orders):
            return orders[0]
        scores = {
            order: regularity((readings[order][0] * DAY + clock)[readings[order][1]]) for order in orders
        }
        best = max(scores.values())
        good = [order for order in orders if scores[order] >= _RIVAL_REGULARITY * best]
        # The year first with two digits is rare, and so is the month first with dots.
        good = [order for order in good if order != "year"] or good
        if "day" in good and self.marked("dotted")[doubtful].all():
            good = ["day"]
        rival = next(order for order in orders if order != good[0])
        differ = real & (readings[rival][0] != readings[good[0]][0])
        if len(good) > 1:
            raise ProblemError(
                "ambiguous_date",
                f"The date {self.example(differ)} may have the day or the month first, and the other dates "
                "fit both equally well. Set `day_first` to true or false.",
            )
        if rival != "year":
            self.report.warn(
                "date_order_guessed",
                f"The date {self.example(differ)} was read with the {good[0]} first, which fits the column "
                "best. If that is wrong, set `day_first`.",
            )
        return good[0]


def _mixed_periods(wall: Integers, readable: Flags, months: Integers) -> Integers | None:
    """Return the periods' lengths in months, or None if they are alike or all start a longest one."""
    lengths = np.unique(months[readable])
    times = wall[readable].astype("datetime64[us]")
    if len(lengths) < 2:
        return None
    starts = times.astype("datetime64[M]")
    return months if np.any(starts != times) or np.any(starts.astype(np.int64) % lengths[-1]) else None


def _with_century(years: Integers, short: Flags) -> Integers:
    """Complete two-digit years as one unbroken run that ends no more than a few years from now."""
    if not short.any():
        return years
    seen = np.unique(years[short])
    last = int(seen[np.diff(seen, append=seen[0] + 100).argmax()])
    latest = date.today().year + _YEARS_AHEAD
    end = latest - (latest - last) % 100
    return np.where(short, end - (last - years) % 100, years)


def _iso_week(year: Integers, week: Integers, weekday: Integers) -> tuple[Integers, Flags]:
    """Return ISO week dates as days from 1970, and whether each exists.

    Week 1 holds the fourth of January, and the last week the 28th of December.
    """
    one = np.ones_like(year)
    fourth = civil_days(year, one, 4 * one)[0]
    last = civil_days(year, 12 * one, 28 * one)[0]
    monday = fourth - (fourth + 3) % 7 + 7 * (week - 1)
    return monday + weekday - 1, (week >= 1) & (monday <= last) & (weekday >= 1) & (weekday <= 7)

"""Columns of text as numbers, under one decimal mark for the whole file."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from app.calendar.frequency import Flags, Integers
from app.ingest.arrange import Floats
from app.ingest.notation.number_forms import FURTHER_SCALES, SCALES, UNITS, NumberForm, number_form
from app.ingest.notation.shapes import cut, shapes_of, stacked, tidy
from app.ingest.report import Report, first_of, shown
from app.ingest.threads import PIECE_CELLS, in_threads
from app.schemas.problems import ProblemError
from app.words import counted

Place = Callable[[int, int], str]
"""Names the cell in this column and row."""

_SAMPLED_CELLS = 5000
_SCALE_FLAGS = {*SCALES, "billions"} - {"B"}
_KNOWN_UNITS = _SCALE_FLAGS.union(FURTHER_SCALES, *UNITS)
_DASHES = ("-", "–", "—")
_MOST_MARKS_LISTED = 20
# The warning for each code. `{first}` quotes the first such cell, and says where it is.
_REMARKS = {
    "missing_marks": "Read {cells} with a mark for no value as missing, {first}.",
    "zero_marks": "Read {cells} with a mark for zero as 0, {first}.",
    "infinite_values": "Read {cells} with an infinite value as missing, {first}.",
    "unreadable_values": "Found no number in {cells}, {first}. Such cells count as missing. "
    "Correct the file if they should hold values.",
    "bounded_values": "Found a limit or an estimate in place of an exact number in {cells}, "
    "{first}. A value such as <10 was read as half the limit, 5, and one such as >10 or ~10 as 10. To leave "
    "them out, list them in `missing`.",
    "scaled_values": "Read K, M or B as a thousand, a million or a billion in {cells}, {first}.",
    "flags_dropped": "Kept the number, and ignored the note or unit after it, in {cells}, {first}.",
    "symbols_dropped": "Ignored a currency or percent sign in {cells}, {first}. The numbers "
    "are kept as written: no currency is converted, and 5% is 5.",
    "bracketed_values": "Read {cells} in brackets as negative, {first}.",
    "debit_values": "Read {cells} marked DR (debit) as negative, {first}.",
    "units_converted": "Converted {cells} to the unit of the cells beside them, {first}.",
    "mixed_decimals": "The file mixes decimal points and decimal commas. Read {cells} by the mark that the "
    "rest of the file does not use, {first}. Check that those values are right.",
}


@dataclass
class _Tally:
    """What one pass over the cells met. A cell's index counts through the columns laid end to end."""

    counts: Counter[str] = field(default_factory=Counter)
    """How many cells call for each code of warning."""
    firsts: dict[str, tuple[str, int]] = field(default_factory=dict)
    """The text and the index of the first such cell."""
    marks: dict[str, None] = field(default_factory=dict)
    """The marks for no value that were seen, in order."""
    separated: bool = False
    """Whether any cell has a point or a comma."""
    units: dict[str, list[Integers]] = field(default_factory=dict)
    """The cells that have each unit."""
    other_mark: list[Integers] = field(default_factory=list)
    """The cells that can only have the other decimal mark."""

    def add(self, code: str, flags: np.ndarray, cells: pl.Series, where: Integers) -> None:
        """Count the flagged cells under a code. `where` has each cell's index."""
        if flags.any():
            self.counts[code] += int(flags.sum())
            self.firsts.setdefault(code, (cells[int(flags.argmax())], int(where[flags.argmax()])))


def read_numbers(
    columns: Sequence[pl.Series], place: Place, report: Report, *, across: bool = False
) -> Floats:
    """Read the columns as an array of (columns, rows), with NaN for whatever is no number.

    Every notation that needed interpreting is warned of. With `across`, a series is a row and not a column,
    which matters where a series is brought to one unit.
    """
    rows = len(columns[0])
    mark = report.options.decimal or _sampled_mark(columns)
    values, tally = _read(columns, mark or ".", report)
    if mark is None and tally.separated:
        mark = _mark_of_all_cells(columns, place, report)
        if mark == ",":
            values, tally = _read(columns, mark, report)
    mark = mark or "."
    if tally.other_mark and not report.options.decimal:
        _read_by_own_mark(columns, values, mark, tally, report)
    _convert_units(columns, values, tally, across)
    _warn_of_notations(tally, rows, place, report)
    report.found["zero"] = report.options.zero
    report.found["decimal"] = mark
    missing = dict.fromkeys([*report.options.missing, *list(tally.marks)[:_MOST_MARKS_LISTED]])
    report.found["missing"] = [text for text in missing if text not in report.options.zero]
    return values.reshape(len(columns), rows)


def _sampled_mark(columns: Sequence[pl.Series]) -> str | None:
    """Tell the decimal mark from a sample of the cells in up to 50 columns, if those show it."""
    text = [column for column in columns[:: len(columns) // 50 + 1] if column.dtype == pl.String]
    if not text:
        return None
    step = len(text) * len(columns[0]) // _SAMPLED_CELLS + 1
    sample = stacked([column.gather_every(step) for column in text])
    return _likeliest_mark([(0, sample)])[0]


def _mark_of_all_cells(columns: Sequence[pl.Series], place: Place, report: Report) -> str | None:
    """Tell the decimal mark from any cell that shows it. If all could take either, warn or refuse."""
    mark, doubt = _likeliest_mark(_blocks(columns))
    if mark is None and doubt:
        cell, index = doubt
        _settle_doubt(cell, place(*divmod(index, len(columns[0]))), report)
    return mark


def _warn_of_notations(tally: _Tally, rows: int, place: Place, report: Report) -> None:
    for code, (cell, index) in tally.firsts.items():
        if tally.counts[code]:
            first = first_of(tally.counts[code], f"{shown(cell)} at {place(*divmod(index, rows))}")
            message = _REMARKS[code].format(cells=counted(tally.counts[code], "cell"), first=first)
            report.warn(code, message + (_advice_on_dashes(tally) if code == "missing_marks" else ""))


def _advice_on_dashes(tally: _Tally) -> str:
    """Point to `zero`, since many statistics offices and accountants write a dash for it."""
    dash = next((mark for mark in tally.marks if mark in _DASHES), None)
    return f" If {shown(dash)} means 0, list it in `zero`." if dash else ""


def listed_marks(option: list[str], decimal: str = ".") -> list[str]:
    """Give the marks that `missing` or `zero` lists. Commas divide an item, unless they may mark decimals."""
    marks = [part.strip() for item in option for part in (item, *item.split(", "))]
    if decimal == ".":
        marks += [part.strip() for item in marks for part in item.split(",")]
    return [mark for mark in marks if mark or "" in option]


def loose_numbers(cells: pl.Series) -> Floats:
    """Read cells that have no thousands, such as years, under either decimal mark. Others become NaN."""
    numbers = cells.cast(pl.Float64, strict=False)
    if numbers.null_count() > cells.null_count():
        numbers = tidy(cells).str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    values = numbers.to_numpy()
    return np.where(np.isfinite(values), values, np.nan)


def _blocks(columns: Sequence[pl.Series]) -> Iterator[tuple[int, pl.Series]]:
    """Yield the columns end to end in pieces of one type, each after the index of its first cell."""
    rows = len(columns[0])
    first = 0
    while first < len(columns):
        stop = first + 1
        while stop < len(columns) and (stop - first) * rows < PIECE_CELLS:
            if columns[stop].dtype != columns[first].dtype:
                break
            stop += 1
        block = pl.concat(columns[first:stop], rechunk=False)
        for start in range(0, len(block), 2 * PIECE_CELLS):
            yield first * rows + start, block.slice(start, 2 * PIECE_CELLS)
        first = stop


def _forms(cells: pl.Series) -> tuple[list[NumberForm], Integers]:
    """Return the distinct forms of tidy cells, and which of them each cell has."""
    shapes, codes = shapes_of(cells.str.replace(r"(?-u:\b)0,", "o,").str.replace(r"(?-u:\b)0\.", "o."))
    return [number_form(shape) for shape in shapes], codes


def _likeliest_mark(blocks: Iterable[tuple[int, pl.Series]]) -> tuple[str | None, tuple[str, int] | None]:
    """Return the decimal mark that most cells call for, in the first block where any does.

    If none does, the second result is a cell such as 1,234 that could take either, with its index.
    """
    doubt = None
    for start, block in blocks:
        if block.dtype != pl.String:
            continue
        cells = tidy(block)
        forms, codes = _forms(cells)
        votes: Counter[str] = Counter()
        for form, count in zip(forms, np.bincount(codes).tolist(), strict=True):
            votes[form.marks] += count * form.separated
        if votes["."] or votes[","]:
            return "." if votes["."] >= votes[","] else ",", None
        if votes[".,"]:
            doubtful = np.array([form.separated and form.marks == ".," for form in forms])[codes]
            commas = doubtful & cells.str.contains(",", literal=True).to_numpy()
            if doubt is None or commas.any():
                index = int((commas if commas.any() else doubtful).argmax())
                doubt = cells[index], start + index
    return None, doubt


def _settle_doubt(cell: str, where: str, report: Report) -> None:
    """Refuse, or warn of, a cell that could take either decimal mark.

    A point is taken for a decimal point, except where semicolons suggest a country that marks thousands with
    it.
    """
    delimiter = report.found.get("delimiter", ",")
    if "," in cell or delimiter == ";":
        raise ProblemError(
            "ambiguous_decimal",
            f"The separator in {shown(cell)} at {where} may mark decimals or thousands, and no other cell "
            "tells which. Set `decimal` to the file's decimal mark, '.' or ','.",
        )
    if delimiter != ",":
        report.warn(
            "decimal_guessed",
            f"The point in {shown(cell)} at {where} was read as a decimal point. If it marks thousands, set "
            "`decimal` to ','.",
        )


def _read(columns: Sequence[pl.Series], mark: str, report: Report) -> tuple[Floats, _Tally]:
    """Read all the cells under one decimal mark, end to end.

    polars casts the plain numbers, and only the cells that it cannot read are taken apart by their shapes.
    """
    given = listed_marks(report.options.missing, mark)
    zeros = listed_marks(report.options.zero, mark)
    sentinels = loose_numbers(pl.Series(given, dtype=pl.String))
    values = np.empty(len(columns) * len(columns[0]))
    tally = _Tally()

    def read_plain(numbered: tuple[int, pl.Series]) -> tuple[int, pl.Series]:
        start, plain = numbered
        if mark == "," and plain.dtype == pl.String:
            plain = plain.str.replace(".", "_", literal=True).str.replace(",", ".", literal=True)
        values[start : start + len(plain)] = plain.cast(pl.Float64, strict=False).to_numpy()
        return numbered

    for start, block in in_threads(read_plain, list(_blocks(columns))):
        part = values[start : start + len(block)]
        marked = _read_zeros(block, part, start, zeros, tally) if zeros else np.zeros(0, np.int64)
        odd = np.flatnonzero(~np.isfinite(part))
        if len(odd) > (0 if zeros else block.null_count()):
            odd = odd[block.gather(odd).is_not_null().to_numpy()]
            if len(odd):
                part[odd] = _read_written(tidy(block.gather(odd)), start + odd, mark, given, tally)
        if not tally.separated and block.dtype == pl.String:
            tally.separated = any(cells.str.contains("[.,]").any() for cells in (block.head(100), block))
        if given:
            part[np.isin(part, sentinels)] = np.nan
            part[marked] = 0
    return values, tally


def _read_zeros(block: pl.Series, values: Floats, start: int, zeros: list[str], tally: _Tally) -> Integers:
    """Set `values` to 0, in place, where the block has a mark for zero, and give those positions."""
    cells = tidy(block)
    numeric_marks = loose_numbers(pl.Series(zeros, dtype=pl.String))
    marked = cells.is_in(tidy(pl.Series(zeros)).implode()).to_numpy() | np.isin(values, numeric_marks)
    tally.add("zero_marks", marked, cells, start + np.arange(len(cells)))
    values[marked] = 0
    return np.flatnonzero(marked)


def _read_written(cells: pl.Series, where: Integers, mark: str, given: list[str], tally: _Tally) -> Floats:
    """Read the cells that are more than digits, and count their notations in `tally`.

    `where` has each cell's index, and `given` the marks that the user listed as missing.
    """
    if given:
        cells = cells.clone().scatter(cells.is_in(given).arg_true(), "")
    forms, codes = _forms(cells)
    digits = cut(cells, [form.digits for form in forms], codes)
    comma = np.array([form.marks == "," or (mark == "," and form.marks == ".,") for form in forms])
    values = np.full(len(cells), np.nan)
    for chosen, thousands in ((~comma[codes], ","), (comma[codes], ".")):
        if chosen.any():
            bare = digits.filter(chosen).str.replace_many([thousands, "'", " "], [""] * 3)
            values[chosen] = (
                bare.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False).to_numpy()
            )
    with np.errstate(over="ignore"):
        values *= np.array([form.factor for form in forms])[codes]
    _tally_forms(cells, where, forms, codes, mark, tally)
    tally.add("infinite_values", np.isinf(values), cells, where)
    return np.where(np.isinf(values), np.nan, values)


def _tally_forms(
    cells: pl.Series, where: Integers, forms: list[NumberForm], codes: Integers, mark: str, tally: _Tally
) -> None:
    """Note which cells call for a warning, have the other decimal mark, or have a unit."""
    for code in dict.fromkeys(form.remark for form in forms if form.remark):
        flags = np.array([form.remark == code for form in forms])[codes]
        tally.add(code, flags, cells, where)
        if code == "missing_marks":
            marks = cells.filter(flags).unique(maintain_order=True)
            tally.marks |= dict.fromkeys(marks.head(_MOST_MARKS_LISTED))
    other = np.array([bool(form.marks) and mark not in form.marks for form in forms])
    tally.add("mixed_decimals", other[codes], cells, where)
    if other.any():
        tally.other_mark.append(where[other[codes]])
    for unit in {form.flag for form in forms} & _KNOWN_UNITS:
        has_unit = np.array([form.flag == unit for form in forms])[codes]
        tally.units.setdefault(unit, []).append(where[has_unit])


def _read_by_own_mark(
    columns: Sequence[pl.Series], values: Floats, mark: str, tally: _Tally, report: Report
) -> None:
    """Read again, in place, each column that calls for the other decimal mark.

    Such a column has that mark throughout, so that its 1.250 is no thousand.
    """
    rows = len(columns[0])
    for index in np.unique(np.concatenate(tally.other_mark) // rows).tolist():
        own = _likeliest_mark(_blocks(columns[index : index + 1]))[0]
        if own and own != mark:
            part = values[index * rows :][:rows]
            again = _read(columns[index : index + 1], own, report)[0]
            tally.counts["mixed_decimals"] += int(np.count_nonzero((part != again) & ~np.isnan(again)))
            part[:] = again


def _convert_units(columns: Sequence[pl.Series], values: Floats, tally: _Tally, across: bool) -> None:
    """Bring a series that has 980 MiB beside 1.02 GiB, or 900B beside 1.2T, to one unit, in place."""
    rows = len(columns[0])
    cells = {unit: np.concatenate(where) for unit, where in tally.units.items()}
    series = {unit: where % rows if across else where // rows for unit, where in cells.items()}

    def among(unit: str, others: Iterable[str]) -> Flags:
        """Mark the cells with this unit that lie in a series that has one of the others."""
        return np.isin(series[unit], np.concatenate([[], *(series.get(other, []) for other in others)]))

    def scale(where: Integers, factors: Floats | float) -> None:
        with np.errstate(over="ignore"):
            converted = values[where] * factors
        values[where] = np.where(np.isinf(converted), np.nan, converted)
        if len(where):
            column, row = divmod(int(where[0]), rows)
            tally.counts["units_converted"] += len(where)
            tally.firsts.setdefault("units_converted", (columns[column][row], int(where[0])))

    for unit in [unit for unit in FURTHER_SCALES if unit in cells]:
        scale(cells[unit][among(unit, _SCALE_FLAGS)], FURTHER_SCALES[unit])
    if "billions" in cells:
        # Among kB and MB, a B is a byte.
        small = among("billions", set(UNITS[0]) - {"B"})
        values[cells["billions"][small]] /= SCALES["B"]
        tally.counts["scaled_values"] -= int(small.sum())
        for known in (cells, series):
            known["B"] = np.append(known.get("B", known["billions"][:0]), known["billions"][small])
    # Within each family of units, a series takes the one that it has most often.
    for sizes in UNITS:
        found = [unit for unit in sizes if len(cells.get(unit, ()))]
        if len(found) < 2:
            continue
        counts = np.array(
            [np.bincount(series[unit], minlength=rows if across else len(columns)) for unit in found]
        )
        commonest = np.array([sizes[unit] for unit in found], np.float64)[counts.argmax(axis=0)]
        for unit in found:
            wanted = commonest[series[unit]]
            scale(cells[unit][wanted != sizes[unit]], sizes[unit] / wanted[wanted != sizes[unit]])

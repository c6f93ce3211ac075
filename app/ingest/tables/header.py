"""Finds a table's header and its first row of data, below any titles, and reads the columns' names."""

import re
from typing import NamedTuple

import numpy as np

from app.ingest.notation.kinds import Kind
from app.ingest.report import Report
from app.ingest.tables.dated_header import times_across, times_with_variables
from app.ingest.tables.footer import past_bare_labels
from app.ingest.tables.margins import Margins, no_rows
from app.ingest.tables.roles import CALENDAR_ROLES, only_counts, role_of
from app.schemas.problems import ProblemError

_MOST_HEADER_ROWS = 6
"""Names, group names and units are looked for in so many rows above the data."""
_MOST_ROWS_OF_UNITS = 3
# A detail is a short row above the header that looks like data, such as "Exported, 2024-01-05".
_MOST_DETAILS = 40
_MOST_CELLS_OF_A_DETAIL = 2
_MOST_DETAILS_OF_NARROW_TABLE = 3
_SHARE_OF_FULL_ROW = 0.75
_SHARE_OF_NAMED_VALUES = 0.5
_FEWEST_COUNTED_COLUMNS = 9
"""A row such as `a, 0, 1, 2` is data, unless it has at least so many cells."""
_UNIT = re.compile(
    r"[(\[].*[)\]]|%|°.|units?|[kmµ]?(?:[gmlsVAW]|Wh|Pa)|[MG]Wh?|USD|EUR|GBP|[$€£]|[YyMmDd/.-]{6,}"
    r"|deg[CFT]?|k?m/[sh]"
)
# These may also be the names of columns, beside one that names the time.
_WORDED_UNIT = re.compile(
    r"(?i).{0,20}\d{4} ?= ?100\)?|in .{1,20}|per ?cent(age)?|prozent|number|anzahl|persons|tonnes|'?000s?"
    r"|(\S{1,3} )?(thousands?|millions?|billions?|tsd\.|mill\.|mio\.|mrd\.|1 ?000)( \S{1,7})?"
)


class Top(NamedTuple):
    """Where a table starts, as indices into its `Margins`."""

    header: int | None
    first_data: int


class _HeaderScore(NamedTuple):
    """How well a row would do as the header. The earlier fields weigh more."""

    is_more_than_units: bool
    wordiness: int
    """1 if it has words, and 2 if some stand above numbers."""
    distinct_cells: int
    has_known_name: bool
    fewness_of_units: int
    nearness_to_data: int


def find_top(margins: Margins, header_row: int | None) -> Top:
    """Find the header, if there is one, and the first row of data. `header_row` is the user's choice."""
    if header_row is not None:
        return _given_top(margins, header_row)
    if not margins.is_data.any():
        raise no_rows()
    first = _first_data_after_details(margins)
    for rule in (_header_under_years, _header_of_numbers):
        if (header := rule(margins, first)) is not None:
            return Top(header, _below_units(margins, header))
    first = past_bare_labels(margins, first, -1)
    return Top(_header_of_words(margins, first), first)


def find_named_top(margins: Margins) -> Top:
    """For a table that need hold no numbers, take as header the first row about as full as the others."""
    counts = margins.cell_counts
    header = int(((counts >= np.median(counts)) & ~margins.is_comment).argmax())
    # The name of a column of ids may be left empty.
    adjoins = header > 0 and margins.rows[header] - margins.rows[header - 1] == 1
    if adjoins and counts[header - 1] == counts[header] - 1 and not margins.filled[header - 1, 0]:
        header -= 1
    return Top(header, header + 1)


def column_names(margins: Margins, top: Top, report: Report) -> tuple[list[str], list[int]]:
    """Give the columns' names, and the rows of the file that they came from. Two rows may make up a name."""
    header, first = top
    if header is None:
        return [""] * margins.frame.width, []
    names = margins.cells(header)
    names[0] = re.sub(r"^#+\s*(?=\w)", "", names[0])
    used = [header]
    are_repeated = len({*names} - {""}) < sum(map(bool, names))
    has_row_below = header + 1 < first
    has_groups_above = header > 0 and are_repeated and margins.cell_counts[header - 1] > 1
    if has_groups_above or (header > 0 and _is_under_years(margins, header)):
        names = _qualified(margins.cells(header - 1), names)
        used = [header - 1, header]
    elif has_row_below and are_repeated:
        names = _qualified(names, margins.cells(header + 1))
        used = [header, header + 1]
    elif has_row_below and _names_labels(margins, header, header + 1):
        names = [below or name for name, below in zip(names, margins.cells(header + 1), strict=True)]
        used = [header, header + 1]
    if _lacks_name_of_row_names(margins, names, first, report):
        names = ["", *names[:-1]]
    return names, margins.rows[used].tolist()


def _given_top(margins: Margins, header_row: int) -> Top:
    """Start the table at the user's `header_row`, which counts from 1 and is 0 for no header."""
    if not header_row:
        return Top(None, int(margins.is_data.argmax()))
    header = int(np.searchsorted(margins.rows, header_row - 1))
    if margins.rows[header : header + 1].tolist() != [header_row - 1]:
        detail = f"Row {header_row} is empty, so it cannot be the header. Check `header_row`."
        raise ProblemError("invalid_header_row", detail, pointer="/query/header_row")
    return Top(header, _below_units(margins, header))


def _first_data_after_details(margins: Margins) -> int:
    """Give the first row of data. A detail such as "Exported, 2024-01-05" has a header below it."""
    is_data = margins.is_data
    first = int(is_data.argmax())
    is_narrow = margins.used.sum() <= _MOST_CELLS_OF_A_DETAIL
    for index in range(first + 1, min(first + _MOST_DETAILS, len(margins) - 1)):
        details = is_data[:index].sum()
        if margins.cell_counts[index - 1] > _MOST_CELLS_OF_A_DETAIL:
            break
        if is_narrow and details > _MOST_DETAILS_OF_NARROW_TABLE:
            break
        if _could_follow_details(margins, index) and is_data[index + 1 :].sum() > 2 * details:
            return index + int(is_data[index:].argmax())
    return first


def _could_follow_details(margins: Margins, index: int) -> bool:
    """Tell whether a row looks like a header: words over every column, or far more cells than a detail."""
    count = margins.cell_counts[index]
    width = margins.used.sum()
    is_full = count > _MOST_CELLS_OF_A_DETAIL and count >= _SHARE_OF_FULL_ROW * width
    if margins.is_data[index]:
        return bool(is_full and _heads_despite_numbers(margins, index, index))
    is_worded = margins.is_titled[index] or not margins.fitting[index]
    return bool(is_full or (is_worded and count >= width))


def _header_under_years(margins: Margins, first: int) -> int | None:
    """Find a header of two rows near the first data, with years above. Give the lower row."""
    near = range(max(1, first - _MOST_ROWS_OF_UNITS), min(first + 2, len(margins) - 1))
    return next((index for index in near if _is_under_years(margins, index)), None)


def _header_of_numbers(margins: Margins, first: int) -> int | None:
    """Find a header that holds numbers or times, and so may itself have passed for the first data."""
    near = range(max(0, first - _MOST_ROWS_OF_UNITS), min(first + 1, len(margins) - 1))
    return next((index for index in near if _heads_despite_numbers(margins, index, first)), None)


def _header_of_words(margins: Margins, first: int) -> int | None:
    """Choose the best of the unbroken rows above the data that reach over its values, as no title does."""
    width = margins.used.sum()
    values = margins.used.copy()
    if width > 1:
        values[values.argmax()] = False
    candidates: list[int] = []
    for index in range(first - 1, max(-1, first - 1 - _MOST_HEADER_ROWS), -1):
        if candidates and (margins.rows[index + 1] - margins.rows[index] > 1 or margins.is_comment[index]):
            break
        count = margins.cell_counts[index]
        share = margins.filled[index, values].mean()
        is_wide = share >= _SHARE_OF_NAMED_VALUES or (share > 0 and count > 1)
        if is_wide and (not margins.is_comment[index] or count == width > 1):
            candidates.append(index)
    return max(candidates, key=lambda index: _header_score(margins, index), default=None)


def _header_score(margins: Margins, index: int) -> _HeaderScore:
    """Rank a candidate header row. Distinct labels beat units and repeated group titles."""
    row = margins.cells(index)
    cells = [row[column] for column in margins.columns[margins.used].tolist() if row[column]]
    names_time = any(role_of(cell) in CALENDAR_ROLES for cell in cells)
    patterns = [_UNIT] if names_time else [_UNIT, _WORDED_UNIT]
    units = sum(any(pattern.fullmatch(cell) for pattern in patterns) for cell in cells)
    words = margins.kinds[index] == Kind.TEXT
    return _HeaderScore(
        is_more_than_units=units < max(1, len(cells) - 1),
        wordiness=int(words.any()) + int(words[margins.profile == Kind.NUMBER].any()),
        distinct_cells=len(set(cells)),
        has_known_name=any(map(role_of, cells)),
        fewness_of_units=-units,
        nearness_to_data=index,
    )


def _is_under_years(margins: Margins, index: int) -> bool:
    """Tell whether this row names months, quarters or variables, and the row above their years or dates."""
    if margins.timed or margins.has_typed[index] or not margins.has_typed[index - 1]:
        return False
    names = _qualified(margins.cells(index - 1), margins.cells(index))
    is_worded = (margins.kinds[index] == Kind.TEXT).sum() > 1
    return bool(times_across(names) or (is_worded and times_with_variables(names)))


def _heads_despite_numbers(margins: Margins, index: int, first: int) -> bool:
    """Tell whether a row is a header although it holds numbers or times."""
    if margins.is_comment[index] or (margins.timed and margins.is_data[index]):
        return False
    cells = [cell for cell in margins.cells(index) if cell]
    if _has_times_across(margins, index, cells):
        return True
    return index == first and (
        _has_codes_across(margins, index, cells) or _counts_columns(margins, index, cells)
    )


def _has_times_across(margins: Margins, index: int, cells: list[str]) -> bool:
    """Tell whether a row has times over at least half of the columns of numbers."""
    if margins.timed and margins.kinds[index, margins.key] != Kind.TEXT:
        return False
    times = times_across(cells)
    return bool(times and len(times) >= _SHARE_OF_NAMED_VALUES * (margins.profile == Kind.NUMBER).sum())


def _has_codes_across(margins: Margins, index: int, cells: list[str]) -> bool:
    """Tell whether a row has an empty corner and then whole numbers that all differ, as stations have."""
    has_corner = margins.key == 0 and not margins.filled[index, 0] and margins.filled[index + 1 :, 0].all()
    return bool(has_corner) and all(cell.isdecimal() for cell in cells) and len(set(cells)) == len(cells) > 1


def _counts_columns(margins: Margins, index: int, cells: list[str]) -> bool:
    """Tell whether a row, after any labels, numbers its columns from 0 or 1."""
    labels = int((margins.kinds[index] == Kind.TEXT).sum())
    if not only_counts(cells[labels:]) or cells[labels] not in ("0", "1"):
        return False
    return len(cells) >= _FEWEST_COUNTED_COLUMNS or not labels or role_of(cells[0]) == "id"


def _below_units(margins: Margins, header: int) -> int:
    """Give the first row below a header that is no row of units or of further names."""
    first = header + 1
    end = min(len(margins) - 1, first + _MOST_ROWS_OF_UNITS)
    while first < end and (_holds_units(margins, first) or _names_labels(margins, header, first)):
        first += 1
    return first


def _holds_units(margins: Margins, index: int) -> bool:
    """Tell whether a row has neither a number nor a label."""
    labels = margins.profile == Kind.TEXT
    is_unlabelled = labels.any() and not margins.filled[index, labels].any()
    is_indented = not margins.is_data[index] and not margins.filled[index, 0]
    return not margins.has_typed[index] and bool(is_unlabelled or is_indented)


def _names_labels(margins: Margins, header: int, index: int) -> bool:
    """Tell whether a row names the columns of times and labels, which the header above leaves unnamed."""
    filled = margins.filled[index]
    if filled[margins.profile == Kind.NUMBER].any() or not (filled & ~margins.filled[header]).any():
        return False
    return bool((margins.kinds[index, filled] == Kind.TEXT).all()) and margins.names_a_time(index)


def _lacks_name_of_row_names(margins: Margins, names: list[str], first: int, report: Report) -> bool:
    """Tell whether the names stand one to the left, as R writes them above a column of row names."""
    if len(names) < 2 or not all(names[:-1]) or names[-1] or not margins.filled[first:, -1].all():
        return False
    is_time_displaced = role_of(names[0]) in CALENDAR_ROLES and margins.timed and margins.key == 1
    return is_time_displaced or report.found.get("delimiter") == " "


def _qualified(groups: list[str], names: list[str]) -> list[str]:
    """Join two rows to one name a column. A merged cell above holds for the empty ones to its right."""
    group = ""
    joined = []
    for above, name in zip(groups, names, strict=True):
        group = above or group
        joined.append(name if role_of(name) in CALENDAR_ROLES or not name else f"{group} {name}".strip())
    return joined

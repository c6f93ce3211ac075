"""Columns of numbers that describe a series or count its rows, and so are no series themselves."""

import numpy as np

from app.ingest.layouts.places import find_places
from app.ingest.notation.kinds import Kind
from app.ingest.notation.numbers import loose_numbers
from app.ingest.report import Report, listed
from app.ingest.tables.roles import words_of
from app.ingest.tables.table import Table
from app.words import counted

_NUMBERING_WORDS = {"number", "no", "nr", "num", "nummer", "numero", "serial", "ref", "reference"}
_FACT_WORDS = {"mprn", "mpan", "nmi", "ean", "gtin", "upc", "imei", "zip", "zipcode", "postcode", "plz"}
_FACT_WORDS |= {"elevation", "elev", "altitude", "zahlernummer", "zaehlernummer", "serialnumber"}
_SMALLEST_SERIAL = 1_000_000
_ROUND_AMOUNT = 1000
"""A fixed amount, such as a budget, is mostly a multiple of this, and a serial number is not."""
_FEWEST_ROWS_TO_JUDGE_A_COLUMN = 3
_MOST_COLUMNS = 50
_ROWS_PER_SERIAL = 10
"""A meter may be exchanged, but each serial number stands on at least so many rows in the mean."""


def fixed_descriptors(table: Table, numbers: list[int], report: Report) -> list[int]:
    """Find the columns of a wide table that hold a serial number, a place or the like on every row.

    Any other constant stays a series, since a product may sell nothing and a price may never change.
    """
    if table.height < _FEWEST_ROWS_TO_JUDGE_A_COLUMN or not 1 < len(numbers) <= _MOST_COLUMNS:
        return []
    places = find_places(table, numbers)
    if not all(_is_constant(table, column) for column in places):
        places = {}
    found = [i for i in numbers if i in places or (table.kinds[i] == Kind.NUMBER and _describes(table, i))]
    if not found or len(found) == len(numbers):
        return []
    report.warn(
        "columns_fixed",
        f"Read {counted(len(found), 'column')} with a fixed number as facts about the series, and not as "
        f"values: {listed([table.names[i] for i in found])}. To read one as a series, name it in "
        "`value_column`.",
    )
    return found


def _is_constant(table: Table, column: int) -> bool:
    cells = table.columns[column]
    return cells[0] is not None and cells[0] == cells[-1] and cells.n_unique() == 1


def _describes(table: Table, column: int) -> bool:
    """Tell whether a column's name or size marks it as a fact, and it is fixed or nearly so."""
    cells = table.columns[column]
    words = words_of(table.header[column])
    # NO alone is Norway, or nitric oxide.
    is_numbered = (len(words) > 1 or words == ["serial"]) and words[-1] in _NUMBERING_WORDS
    is_named = is_numbered or bool(_FACT_WORDS.intersection(words)) or table.header[column].endswith("#")
    first = loose_numbers(cells.head(1))[0]
    is_serial = first >= _SMALLEST_SERIAL and first % 1 == 0 and first % _ROUND_AMOUNT != 0
    if is_named and is_serial:
        runs = np.count_nonzero(np.diff(loose_numbers(cells))) + 1
        return bool(runs <= max(1, table.height / _ROWS_PER_SERIAL))
    return bool(is_named or is_serial) and _is_constant(table, column)

"""Surveys a table of events: which columns hold times, order numbers, money and labels.

`amounts` and `series_labels` then choose among them.
"""

from functools import cached_property

import numpy as np
import polars as pl

from app.calendar.frequency import Integers
from app.ingest.arrange import Floats
from app.ingest.layouts.labels import is_code
from app.ingest.notation.kinds import Kind
from app.ingest.notation.numbers import loose_numbers, read_numbers
from app.ingest.notation.shapes import tidy
from app.ingest.report import Report
from app.ingest.tables.roles import CALENDAR_ROLES
from app.ingest.tables.table import Table
from app.ingest.transactions import names
from app.ingest.transactions.line_totals import Agreement, agreement
from app.schemas.problems import ProblemError
from app.schemas.reading import UploadOptions

MOST_COLUMNS = 200
"""Columns beyond these are used only where an option names them."""
NO_SALE = (
    r"(?i)fail|declin|cancel|void|refund|revers|reject|denied|storn|fehlgeschlagen|abgelehnt|erstatt"
    r"|r[uü]ckzahlung|\b(?:ge)?ann?ull?[eéa]|rembours|reembols|rimbors|terugbeta"
)
"""Matches the status of a line that brought no money."""

_SAMPLE_ROWS = 20_000
_RUN_OF_ROWS = 200
FULL_SHARE = 0.9
"""A column that has something on this share of the lines counts as filled on all."""
_MOST_LINES_PER_ORDER = 200
_MOST_FACTORS = 3
_MOST_LINE_TOTALS = 20
_LEAST_SURE_SERIAL = 1000
# Fewer orders of several lines may have equal amounts by chance.
_LEAST_ORDERS_TO_COMPARE = 3
_FIRST_EPOCH_SECOND = 9e8
_SHARE_OF_FULLEST_TIME = 0.98
"""A column of times is the events' own only if it is filled nearly as often as the fullest such column."""


class Columns:
    """A survey of a table's columns. Of a long table, it looks at a sample of the rows."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._all = range(min(len(table.columns), MOST_COLUMNS))
        self._samples: dict[int, pl.Series] = {}
        self._figures: dict[int, Floats] = {}

    def sample(self, column: int) -> pl.Series:
        """Give tidy cells from all over the column, in runs, so that an order's lines stay together."""
        if column not in self._samples:
            self._samples[column] = tidy(self.table.columns[column].gather(self.sampled_rows))
        return self._samples[column]

    def figures(self, column: int) -> Floats:
        """Give the sample as numbers, with NaN for a cell that is none."""
        if column not in self._figures:
            cells = self.sample(column)
            try:
                figures = read_numbers([cells], lambda *_: "", Report(UploadOptions()))[0]
            except ProblemError:
                # The fault is reported, with its place, if the column comes to be used.
                figures = loose_numbers(cells)
            self._figures[column] = figures
        return self._figures[column]

    @cached_property
    def sampled_rows(self) -> Integers:
        """The rows that are looked at: runs of neighbours from all over the table."""
        runs = np.arange(self.table.height) // _RUN_OF_ROWS
        return np.flatnonzero(runs % (len(runs) // _SAMPLE_ROWS + 1) == 0)

    def filled(self, column: int) -> float:
        """Give the share of the rows that have something in this column."""
        return float((self.sample(column) != "").to_numpy().mean())

    def distinct(self, column: int) -> int:
        """Count the different cells in the sample, apart from empty ones."""
        cells = self.sample(column)
        return cells.filter(cells != "").n_unique()

    @cached_property
    def texts(self) -> list[int]:
        """The columns of text."""
        return [i for i in self._all if self.table.kinds[i] == Kind.TEXT]

    @cached_property
    def key(self) -> int | None:
        """The column that numbers the orders, payments or tickets."""
        for column in self._all:
            name = self.table.header[column]
            worded = self.table.kinds[column] == Kind.TEXT
            if names.is_record_key(name) and self.table.kinds[column] in (Kind.TEXT, Kind.NUMBER):
                numbered = True
            elif worded and names.is_record(name):
                numbered = bool(self.sample(column).str.contains(r"\d").all())
            else:
                # Shops write an order's number as #1001, under any name.
                numbered = column == 0 and bool(self.sample(column).str.contains(r"^#\w*\d{3}").all())
            if numbered and self._numbers_records(column):
                return column
        return None

    def _numbers_records(self, column: int) -> bool:
        """Tell the numbers of orders from a count of them, which comes again at other times."""
        distinct = self.distinct(column)
        if distinct <= max(1, len(self.sampled_rows) / _MOST_LINES_PER_ORDER):
            return False
        time = self.time()
        if time is None or self.table.kinds[column] == Kind.TEXT:
            return True
        numbers = loose_numbers(self.sample(column))
        if np.mean(numbers >= _LEAST_SURE_SERIAL) > 0.5 or np.all(np.diff(numbers) >= 0):
            return True
        pairs = pl.DataFrame({"key": self.sample(column), "time": self.sample(time)}).n_unique()
        return distinct >= FULL_SHARE * pairs

    def numbers(self, *roles: names.NumberRole | None) -> list[int]:
        """List the columns of numbers whose names have one of these roles."""
        return [
            i
            for i in self._all
            if self.table.kinds[i] == Kind.NUMBER and names.number_role(self.table.header[i]) in roles
        ]

    @cached_property
    def measures(self) -> list[int]:
        """The columns of numbers that can be added up: no ids, phone numbers, postcodes or balances."""
        named = self.numbers("amount", "debit", "credit", "price", "quantity", "value", "extra")
        return sorted(named + [i for i in self.numbers(None) if not self._is_code(i)])

    @cached_property
    def has_only_codes(self) -> bool:
        """Whether no column of numbers can be a quantity."""
        table = self.table
        return all(
            names.is_sure_code(table.header[i]) or table.roles[i] in CALENDAR_ROLES or self._is_epoch(i)
            for i in table.of_kind(Kind.NUMBER)
            if i not in table.index_columns
        )

    def _is_code(self, column: int) -> bool:
        """Tell whether numbers under a name that says nothing are an index, a part of a time, or ids."""
        if column in self.table.index_columns:
            return True
        if self.table.roles[column] in (*CALENDAR_ROLES, "position") or is_code(self.table, column):
            return True
        cells = self.sample(column)
        cells = cells.filter(cells != "")
        lengths = cells.str.len_chars()
        return lengths.n_unique() == 1 and bool(cells.str.contains(r"^\+?\d{5,}$").all())

    @cached_property
    def dates(self) -> list[int]:
        """The columns of times, whether written out or counted in seconds since 1970."""
        return [i for i in self._all if self.table.kinds[i] == Kind.TIME or self._is_epoch(i)]

    def time(self) -> int | None:
        """Choose the time that every line has. Of several, it is the event's own, and not its delivery's."""
        table = self.table
        dated = self.dates
        if not dated:
            return None
        fullest = max(map(self.filled, dated))
        full = [i for i in dated if self.filled(i) >= _SHARE_OF_FULLEST_TIME * fullest]
        # A month beside the date only restates it, and one date on every line is that of the export.
        return min(
            full,
            key=lambda i: (
                table.roles[i] in ("year", "quarter", "month", "week"),
                self.distinct(i) == 1,
                names.time_rank(table.header[i]),
                not self.sample(i).str.contains(":").any(),
            ),
        )

    def _is_epoch(self, column: int) -> bool:
        words = names.words_of(self.table.header[column])
        if self.table.kinds[column] != Kind.NUMBER or words not in ("created", "created at"):
            return False
        return bool(np.all(loose_numbers(self.sample(column)) >= _FIRST_EPOCH_SECOND))

    @cached_property
    def line_total(self) -> int | None:
        """The column whose cells are the price times the quantity, up to their sign or a discount."""
        ranks = {}
        for column, found in self._agreements.items():
            name = self.table.header[column]
            if self.is_qualified(column):
                # The amount tendered is the price on most lines too, wherever most people pay by card.
                is_total = found.always_equal
            elif names.number_role(name) == "amount":
                is_total = found.mostly_explained or found.mostly_near
            else:
                is_total = found.mostly_explained
            if is_total and self.is_of_lines(column):
                rank = names.amount_rank(name)
                is_unnamed = names.number_role(name) != "amount"
                ranks[column] = (
                    self.is_qualified(column),
                    rank > 0,
                    not found.mostly_explained,
                    rank,
                    is_unnamed,
                )
        return min(ranks, key=ranks.__getitem__, default=None)

    def is_before_discount(self, column: int) -> bool:
        """Tell whether the column is the plain price times the quantity, with nothing taken off."""
        return column in self._agreements and self._agreements[column].always_equal

    @cached_property
    def _agreements(self) -> dict[int, Agreement]:
        """Compare each column that may be a line's total with the price and quantity that fit it best."""
        prices = [i for i in self.numbers("price") if not self.is_qualified(i)][:_MOST_FACTORS]
        factors = [(price, quantity) for price in prices for quantity in self.quantities[:_MOST_FACTORS]]
        if not factors:
            return {}
        discounts = [
            self.figures(i) for i in self.numbers("extra") if names.is_discount(self.table.header[i])
        ]
        found: dict[int, Agreement] = {}
        for column in (self.numbers("amount") + self.numbers("price", "value", None))[:_MOST_LINE_TOTALS]:
            trials = [
                agreement(self.figures(column), self.figures(price), self.figures(quantity), discounts)
                for price, quantity in factors
                if price != column
            ]
            if trials:
                found[column] = max(trials)
        return found

    @cached_property
    def quantities(self) -> list[int]:
        """The columns of quantities, with the plainly named first."""
        return sorted(self.numbers("quantity"), key=self.is_qualified)

    def is_qualified(self, column: int) -> bool:
        """Tell whether a column's name is like `Cost Amount` or `Amount Due`, and so a second choice."""
        return names.is_qualified(self.table.header[column])

    def is_of_lines(self, column: int) -> bool:
        """Tell whether nearly every line has an amount of its own in this column."""
        return self.filled(column) >= FULL_SHARE and not self.is_of_orders(column)

    def is_of_orders(self, column: int) -> bool:
        """Tell whether the amount is a whole order's: on its first line only, or the same on each."""
        orders = self._in_long_orders(column)
        if orders is None or not len(orders):
            return False
        return bool((orders["filled"] <= 1).all()) or self.repeats_in_orders(column)

    def repeats_in_orders(self, column: int) -> bool:
        """Tell whether every line of an order has the same number, though the orders' numbers differ."""
        orders = self._in_long_orders(column)
        if orders is None:
            return False
        orders = orders.filter(pl.col("filled") > 1)
        are_enough = orders["first"].n_unique() >= _LEAST_ORDERS_TO_COMPARE
        return are_enough and bool((orders["distinct"] == 1).all())

    @property
    def has_long_orders(self) -> bool:
        """Whether some order has several lines."""
        orders = None if self.key is None else self._in_long_orders(self.key)
        return orders is not None and len(orders) > 0

    def varies_in_orders(self, column: int) -> bool:
        """Tell whether the lines of some order differ in this column."""
        orders = self._in_long_orders(column)
        return orders is not None and bool((orders["distinct"] > 1).any())

    def _in_long_orders(self, column: int) -> pl.DataFrame | None:
        """Describe the column's cells in each order that has several lines."""
        if self.key is None:
            return None
        cell = pl.col("cell").filter(pl.col("cell") != "")
        return (
            pl.DataFrame({"order": self.sample(self.key), "cell": self.sample(column)})
            .filter(pl.col("order") != "")
            .group_by("order")
            .agg(lines=pl.len(), filled=cell.len(), distinct=cell.n_unique(), first=cell.first())
            .filter(pl.col("lines") > 1)
        )

    @cached_property
    def labels(self) -> list[int]:
        """The columns that could name series, however many values they have."""
        table = self.table
        coded = [i for i in self.numbers("code", None) if table.roles[i] == "id"]
        return [i for i in sorted(self.texts + coded) if i != self.key and self.distinct(i) > 1]

    @cached_property
    def statuses(self) -> list[int]:
        """The columns that mark some lines as failed, cancelled or refunded."""
        named = [i for i in self.texts if names.STATUS.search(names.words_of(self.table.header[i]))]
        return [i for i in named if self.sample(i).str.contains(NO_SALE).any()]

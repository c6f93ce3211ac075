"""Chooses the columns by which the lines of a table of events are divided into series."""

import numpy as np
import polars as pl

from app.ingest.notation.shapes import tidy
from app.ingest.transactions import names
from app.ingest.transactions.amounts import Amount
from app.ingest.transactions.columns import Columns

_LEAST_LABELLED_SHARE = 0.7
_MOST_LABELS = 50
_MOST_LABELS_IF_WELL_NAMED = 200
_FEWEST_LINES_PER_LABEL = 2
_STATUS_RANK = names.PLAIN_LABEL - 0.5
"""A status that keeps failed payments apart comes just before a label whose name says nothing."""
_DIRECTIONS = ["debit", "credit", "dr", "cr", "db", "income", "expense", "deposit", "withdrawal", "af", "bij"]


def find_label(columns: Columns, amount: Amount, taken: list[int]) -> int | None:
    """Choose a label with few values, which nearly every line that has an amount has too."""
    has_amount = np.ones(len(columns.sampled_rows), np.bool_)
    of_orders = amount.once_per is not None
    if len(amount.values) == 1:
        has_amount = (columns.sample(amount.values[0]) != "").to_numpy()
        of_orders = of_orders or columns.is_of_orders(amount.values[0])
    if not has_amount.any():
        return None
    ranks = {}
    for column in columns.labels:
        name = columns.table.header[column]
        if column in taken or not names.may_label(name):
            continue
        rank = float(names.label_rank(name))
        if column in columns.statuses and amount.values:
            rank = min(rank, _STATUS_RANK)
        distinct = columns.distinct(column)
        most = _MOST_LABELS_IF_WELL_NAMED if rank < names.PLAIN_LABEL else _MOST_LABELS
        are_few = distinct <= min(most, len(has_amount) / _FEWEST_LINES_PER_LABEL)
        is_full = (columns.sample(column) != "").to_numpy()[has_amount].mean() >= _LEAST_LABELLED_SHARE
        # An order's total cannot go to the product on its first line.
        if are_few and is_full and not (of_orders and columns.varies_in_orders(column)):
            ranks[column] = (distinct > _MOST_LABELS, rank, distinct)
    return min(ranks, key=ranks.__getitem__, default=None)


def find_units(columns: Columns, amount: Amount) -> list[int]:
    """List the columns across whose values amounts must not be added: currencies, and debit or credit."""
    if not amount.values or amount.values[0] in columns.numbers("quantity"):
        return []
    return _currency_column(columns, amount.values[0]) + _direction_column(columns, amount.values[0])


def _currency_column(columns: Columns, amount: int) -> list[int]:
    """Find the column of the amount's currency, if it has more than one."""
    header = columns.table.header
    currencies = [i for i in columns.texts if names.CURRENCY.search(names.words_of(header[i]))]
    # "Converted Amount" is in the "Converted Currency".
    own_words = set(names.words_of(header[amount]).split())
    currencies.sort(key=lambda i: len(set(names.words_of(header[i]).split()) ^ own_words))
    return [i for i in currencies[:1] if _differs(columns.table.columns[i])]


def _direction_column(columns: Columns, amount: int) -> list[int]:
    """Find a column that says debit or credit, unless the amounts have signs that say so."""
    if columns.sample(amount).str.contains(r"[-(]").any():
        return []
    directions = [i for i in columns.labels if columns.sample(i).str.to_lowercase().is_in(_DIRECTIONS).all()]
    return directions[:1]


def _differs(cells: pl.Series) -> bool:
    """Tell whether the whole column has several values. One line in another currency is one too many."""
    distinct = tidy(cells.unique()).str.to_lowercase()
    return distinct.filter(distinct != "").n_unique() > 1

"""Chooses the columns that say what each line of a table of events is worth."""

from dataclasses import dataclass

import numpy as np

from app.ingest.transactions import names
from app.ingest.transactions.columns import FULL_SHARE, Columns

_SHARE_OF_PRICES_LEFT = 0.7
"""A "price" is a line's total if dividing it by the quantity leaves under this share of its values."""


@dataclass(frozen=True)
class Amount:
    """The columns that give each line's value. With no `values`, the lines are counted."""

    values: list[int]
    quantity: int | None = None
    """It multiplies the values."""
    once_per: int | None = None
    """The lines that share a cell of this column count as one."""


def find_amount(columns: Columns) -> Amount | None:
    """Choose what each line is worth, by the first rule that has an answer. None if none has."""
    for rule in (
        _total_proved_by_cells,
        _amount_of_each_line,
        _price_times_quantity,
        _debits_and_credits,
        _amount_of_each_order,
        _any_quantity_or_value,
    ):
        if amount := rule(columns):
            return amount
    return None


def rival_amounts(columns: Columns, amount: Amount) -> list[int]:
    """List the other columns that could be what a line is worth."""
    rivals = columns.numbers("amount", "value")
    if amount.values[0] in columns.numbers("price"):
        rivals += columns.numbers("price")
    # A name that says nothing may head money if its numbers have decimals.
    unnamed = [i for i in columns.numbers(None) if i in columns.measures and not columns.is_qualified(i)]
    rivals += [i for i in unnamed if np.any(columns.figures(i) % 1 > 0)]
    return sorted(set(rivals) - set(amount.values))


def _total_proved_by_cells(columns: Columns) -> Amount | None:
    """Take the column whose cells are the price times the quantity, whatever its name."""
    return None if columns.line_total is None else Amount([columns.line_total])


def _amount_of_each_line(columns: Columns) -> Amount | None:
    """Take the best named amount if every line has its own.

    One with a qualifier, such as `Cost Amount`, gives way to a plain price with a quantity.
    """
    best = _best_amount(columns)
    if best is None or not columns.is_of_lines(best):
        return None
    price = _best_price(columns)
    has_plain_product = price is not None and columns.quantities and not columns.is_qualified(price)
    return None if has_plain_product and columns.is_qualified(best) else Amount([best])


def _price_times_quantity(columns: Columns) -> Amount | None:
    """Multiply the price by the quantity, unless it is multiplied already."""
    price = _best_price(columns)
    if price is None or not columns.quantities:
        return None
    quantity = columns.quantities[0]
    return Amount([price], quantity=None if _is_multiplied(columns, price, quantity) else quantity)


def _debits_and_credits(columns: Columns) -> Amount | None:
    """Take the money out and the money in of a bank's statement, as a series each."""
    flows = columns.numbers("debit")[:1] + columns.numbers("credit")[:1]
    return Amount(sorted(flows)) if flows else None


def _amount_of_each_order(columns: Columns) -> Amount | None:
    """Take the best named amount after all, and only once for an order whose lines repeat it."""
    best = _best_amount(columns)
    if best is None:
        return None
    return Amount([best], once_per=columns.key if columns.repeats_in_orders(best) else None)


def _any_quantity_or_value(columns: Columns) -> Amount | None:
    """Take a quantity, else a column named as a value, else a price."""
    found = columns.quantities or columns.numbers("value")
    column = found[0] if found else _best_price(columns)
    return None if column is None else Amount([column])


def _best_amount(columns: Columns) -> int | None:
    """Choose among the columns that are named as amounts."""

    def faults(column: int) -> tuple[bool, bool, bool, int]:
        is_sparse = columns.filled(column) < FULL_SHARE
        return (
            # A column that few lines fill is a worse choice than one with a qualifier.
            is_sparse and not columns.is_of_orders(column),
            columns.is_qualified(column),
            is_sparse or columns.repeats_in_orders(column),
            names.amount_rank(columns.table.header[column]),
        )

    return min(columns.numbers("amount"), key=faults, default=None)


def _best_price(columns: Columns) -> int | None:
    return min(columns.numbers("price"), key=columns.is_qualified, default=None)


def _is_multiplied(columns: Columns, price: int, quantity: int) -> bool:
    """Tell whether a "price" is a whole line's: then far fewer values are left once it is divided."""
    prices = columns.figures(price)
    quantities = columns.figures(quantity)
    known = ~np.isnan(prices) & (quantities > 0)
    with np.errstate(over="ignore"):
        unit_prices = (prices[known] / quantities[known]).round(2)
    return len(np.unique(unit_prices)) < _SHARE_OF_PRICES_LEFT * len(np.unique(prices[known]))

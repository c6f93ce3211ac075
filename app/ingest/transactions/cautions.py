"""Points out what may make a total mislead: currencies, failed payments, refunds and repeated amounts."""

import numpy as np
import polars as pl

from app.calendar.frequency import Flags
from app.ingest.arrange import Floats
from app.ingest.notation.shapes import factorize
from app.ingest.report import Report, first_of, listed, shown
from app.ingest.tables.table import Table
from app.ingest.transactions import names
from app.ingest.transactions.amounts import Amount, rival_amounts
from app.ingest.transactions.columns import NO_SALE, Columns
from app.ingest.transactions.returns import marked_returns
from app.ingest.transactions.series_labels import find_units
from app.words import counted

SUMMARY_CODE = "lines_aggregated"
"""The code of the warning that says what was made of the lines."""

_CURRENCY_SIGN = r"[A-Z]{0,2}\p{Sc}|\b(?:USD|EUR|GBP|JPY|CHF|CAD|AUD|CNY|INR|SEK|NOK|DKK|PLN|BRL)\b"


def as_money(total: float) -> str:
    """Write a total with its thousands marked, and with cents only if it has any."""
    return f"{total:,.2f}".removesuffix(".00")


def warn_of_blanks(table: Table, values: Floats, report: Report) -> None:
    """Warn of the lines whose amount is NaN, which count for nothing."""
    if (blank := np.isnan(values)).any():
        report.warn("lines_without_amount", f"Left out {_lines(table, blank, 'with no amount')}.")


def _lines(table: Table, marked: Flags, which: str = "") -> str:
    """Count the marked lines for a message, and point to the first. `which` says what they have in common."""
    count = int(marked.sum())
    lines = f"{counted(count, 'line')} {which}".rstrip()
    return f"{lines}, {first_of(count, table.row(int(marked.argmax())))}"


def tell_of_rivals(columns: Columns, amount: Amount, report: Report) -> None:
    """Name the other columns that could be the amount. `summarize` works this into its own warning."""
    if rivals := [columns.table.names[i] for i in rival_amounts(columns, amount)]:
        report.warn(SUMMARY_CODE, f"The amount could also be in {listed(rivals)}.")


def warn_of_amounts(columns: Columns, amount: Amount, ids: list[int], values: Floats, report: Report) -> None:
    """Warn of each kind of line that the totals may be wrong to include. `values` is (columns, lines)."""
    table = columns.table
    for column in find_units(columns, amount):
        if column not in ids:
            report.warn(
                "units_mixed",
                f"Amounts of different {shown(table.names[column])} were combined as they stand, so the "
                "totals mix unlike things. Add that column to `id_column` to keep them apart.",
            )
    signs = columns.sample(amount.values[0]).str.extract(_CURRENCY_SIGN, 0).drop_nulls().unique().sort()
    if len(signs) > 1:
        report.warn(
            "units_mixed",
            f"Amounts in {listed(signs.to_list())} were combined without converting them, so the totals "
            "mix currencies. Put the currency in a column of its own, or convert them.",
        )
    if amount.once_per is None and columns.key is not None and columns.repeats_in_orders(amount.values[0]):
        report.warn(
            "amount_repeated",
            f"Every line of an order has the same {shown(table.names[amount.values[0]])}. If that is the "
            "order's total, it was counted once for every line, and the totals are too high. Set `once_per` "
            f"to {shown(table.names[columns.key])} to take it once.",
        )
    if len(values) == 1:
        _warn_of_statuses(columns, ids, values[0], report)
        _warn_of_returns(columns, ids, values[0], report)
        _warn_of_refunds(columns, amount, values[0], report)


def _warn_of_statuses(columns: Columns, ids: list[int], values: Floats, report: Report) -> None:
    """Warn if the totals include lines that are marked as failed, cancelled or refunded."""
    table = columns.table
    for column in columns.statuses:
        statuses, codes = factorize(table.columns[column])
        doubtful = statuses.str.contains(NO_SALE).to_numpy()[codes] & (values > 0)
        if column not in ids and doubtful.any():
            found = statuses.gather(np.unique(codes[doubtful])).to_list()
            report.warn(
                "unpaid_lines",
                f"The totals include {as_money(values[doubtful].sum())} from "
                f"{counted(int(doubtful.sum()), 'line')} whose {shown(table.names[column])} is "
                f"{listed(found)}. Add that column to `id_column` to keep them apart.",
            )


def _warn_of_returns(columns: Columns, ids: list[int], values: Floats, report: Report) -> None:
    """Warn of credit notes and returns that are written with the same sign as the sales."""
    table = columns.table
    for column, marked, sign in marked_returns(columns):
        added = marked & (values > 0)
        others = values[~marked]
        # On a bank's statement, a credit is rightly positive among payments that are negative.
        if not added.any() or np.count_nonzero(others < 0) >= np.count_nonzero(others > 0):
            continue
        cure = "Write them with a minus to subtract them"
        if column in ids:
            cure = f"They are in series of their own. {cure}"
        elif column in columns.texts:
            cure += ", or add that column to `id_column` to keep them apart"
        lines = _lines(table, added, f"whose {shown(table.names[column])} is {sign}")
        report.warn(
            "returns_added",
            f"Credit notes or returns were added, and not subtracted: {as_money(values[added].sum())} on "
            f"{lines}. {cure}.",
        )
        return


def _warn_of_refunds(columns: Columns, amount: Amount, values: Floats, report: Report) -> None:
    """Tell of negative lines that were subtracted, and of refunds and discounts that were not."""
    table = columns.table
    negative = values < 0
    if 0 < negative.sum() < (values > 0).sum():
        report.warn(
            "negative_lines",
            "Negative amounts, such as refunds, were subtracted in their own periods: "
            f"{as_money(values[negative].sum())} on {_lines(table, negative)}.",
        )
    # An amount is mostly net of its discount, but a price times a quantity is not.
    is_undiscounted = amount.quantity is not None or columns.is_before_discount(amount.values[0])
    left = [
        table.names[i]
        for i in columns.numbers("extra")
        if (names.is_refund(table.header[i]) or (is_undiscounted and names.is_discount(table.header[i])))
        and i not in amount.values
        and table.columns[i].cast(pl.String).str.contains("[1-9]").any()
    ]
    if left:
        report.warn(
            "not_subtracted",
            f"The totals are before {listed(left)}, which was not subtracted. For net totals, give the "
            "file a column of net amounts, and name it in `value_column`.",
        )

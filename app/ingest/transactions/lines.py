"""Reads a table of events as lines that each have a time, a series and a value."""

from dataclasses import replace

import numpy as np
import polars as pl

from app.calendar.panel import Attributes
from app.ingest.arrange import Floats, Observations
from app.ingest.layouts.axis import Axis
from app.ingest.layouts.column_uses import is_constant_within
from app.ingest.layouts.doubts import refuse_mostly_untimed, warn_of_stray_ids
from app.ingest.layouts.down import series_names, timed_rows
from app.ingest.layouts.grouping import Grouper, Groups
from app.ingest.layouts.labels import attributes_at, distinct_names, label_codes
from app.ingest.layouts.spellings import loose_text, usual_spellings, warn_of_respelled
from app.ingest.layouts.time_columns import find_axis
from app.ingest.notation.kinds import Kind
from app.ingest.notation.numbers import read_numbers
from app.ingest.notation.shapes import factorize
from app.ingest.report import Report, listed
from app.ingest.tables.table import Table
from app.ingest.transactions import cautions, names
from app.ingest.transactions.amounts import Amount, find_amount
from app.ingest.transactions.columns import Columns
from app.ingest.transactions.recognition import are_events, may_be_events
from app.ingest.transactions.series_labels import find_label, find_units
from app.ingest.transactions.subtotals import without_subtotals
from app.schemas.problems import ProblemError, check_limit
from app.schemas.reading import Aggregate, Aggregation, UploadOptions
from app.words import counted

_AGGREGATE_OF_DUPLICATES: dict[str, Aggregate] = {"mean": "sum", "sum": "sum", "last": "last"}
_GUESSES_ABOUT_TIMES = ("date_order_guessed", "century_guessed", "time_guessed", "zone_ignored", "no_times")


def wants_one_total(table: Table, options: UploadOptions) -> bool:
    """Tell whether the user asked for one series of all the lines, by `id_column=none`."""
    return options.id_column == ["none"] and "none" not in table.header


def asks_for_lines(table: Table, options: UploadOptions) -> bool:
    """Tell whether the options say that the rows are events, whatever they look like."""
    if wants_one_total(table, options) or options.quantity_column or options.once_per:
        return True
    if options.layout not in (None, "long"):
        return False
    return options.aggregate == "count" or bool(
        options.aggregate and options.id_column and options.value_column
    )


def read_lines(table: Table, taken: list[int], report: Report) -> Observations:
    """Read the rows as events. `taken` are the columns that the options name as other than the time."""
    columns = Columns(table)
    best = _own_time(columns, taken, report)
    axis = find_axis(table, taken, report) if best is None else _axis_at(table, best, taken, report)
    if axis.times is None:
        detail = (
            "To total the lines by period, each needs a date, but none was found in the columns "
            f"{listed(table.names)}. Name the column of dates with `time_column`."
        )
        raise ProblemError("no_times", detail, pointer="/query/time_column")
    return _read(columns, axis, report)


def read_if_events(table: Table, axis: Axis, taken: list[int], report: Report) -> Observations | None:
    """Read the rows as events if they look like them. `axis` is the time that series would have."""
    columns = Columns(table)
    if not (_leaves_open(report.options) and may_be_events(columns)):
        return None
    # What is found on the way reaches the report only if the rows do turn out to be events.
    trial = report.copy()
    best = _own_time(columns, taken, report)
    if best is not None and best not in axis.columns:
        trial.notices = [notice for notice in trial.notices if notice.code not in _GUESSES_ABOUT_TIMES]
        trial.found["day_first"] = None
        try:
            axis = _axis_at(table, best, taken, trial)
        except ProblemError:
            # Series need not be able to read a column that they do not use.
            if columns.key is not None:
                raise
            return None
    if not are_events(columns, axis, trial):
        return None
    report.notices[:] = trial.notices
    report.found |= trial.found
    return _read(columns, axis, report)


def _leaves_open(options: UploadOptions) -> bool:
    """Tell whether the options leave it to the table to say that its rows are events."""
    if options.aggregate:
        return options.layout in (None, "long")
    # A rule for repeated times says that the rows are series, unless it is one that events can follow.
    says_series = "duplicates" in options.model_fields_set and options.duplicates not in ("sum", "last")
    return not (options.layout or options.category_column or says_series)


def _own_time(columns: Columns, taken: list[int], report: Report) -> int | None:
    """Choose the column of the events' own time, unless the user has named a time or taken that column."""
    best = None if report.options.time_column else columns.time()
    return None if best in taken else best


def _axis_at(table: Table, column: int, taken: list[int], report: Report) -> Axis:
    """Read this column's times, with any clock that stands in another."""
    if table.kinds[column] == Kind.NUMBER:
        options = report.options.model_copy(update={"time_column": [table.names[column]]})
        return find_axis(table, taken, replace(report, options=options))
    rivals = [i for i, role in enumerate(table.roles) if table.kinds[i] == Kind.TIME or role == "year"]
    return find_axis(table, taken + [i for i in rivals if i != column], report)


def _read(columns: Columns, axis: Axis, report: Report) -> Observations:
    """Choose the amount and the ids, read the lines along `axis`, and warn of what may mislead."""
    refuse_mostly_untimed(columns.table, axis, report)
    table, axis = timed_rows(columns.table, axis, report)
    if table is not columns.table:
        columns = Columns(table)
    table, axis = without_subtotals(columns, axis, report)
    if table is not columns.table:
        columns = Columns(table)
    assert axis.times is not None
    options = report.options
    amount = _choose_amount(columns, axis, options)
    ids = _choose_ids(columns, axis, amount, options)
    # A program that names the ids of a typed table means them exactly.
    spelled_alike = table if table.typed and options.id_column else _spelled_alike(table, ids, report)
    groups = Grouper(spelled_alike, axis, report).by(ids)
    if not options.id_column:
        warn_of_stray_ids(table, groups, report)
    check_limit("max_series", len(groups.firsts) * max(1, len(amount.values)), "series")
    values = _values(table, amount, report)
    series_ids, attributes = _name_series(columns, axis, groups, amount, report)
    aggregate = _aggregate(amount, options)
    _note_reading(columns, axis, amount, ids, aggregate, report)
    if aggregate != "count":
        cautions.warn_of_amounts(columns, amount, ids, values, report)
        if not options.value_column:
            cautions.tell_of_rivals(columns, amount, report)
    codes = groups.codes if ids else None
    return Observations(series_ids, axis.times.stamps, values, table.row, codes, attributes)


def _aggregate(amount: Amount, options: UploadOptions) -> Aggregate:
    """Take the user's way of aggregating. By default amounts are summed, and lines with none are counted."""
    if options.aggregate:
        return options.aggregate
    return _AGGREGATE_OF_DUPLICATES.get(options.duplicates, "sum") if amount.values else "count"


def _note_reading(
    columns: Columns, axis: Axis, amount: Amount, ids: list[int], aggregate: Aggregate, report: Report
) -> None:
    """Record what was chosen and what else could be, so that the reading can be shown and repeated."""
    table = columns.table
    report.found |= {
        "layout": "long",
        "time_column": table.joined(axis.columns),
        "id_column": table.joined(ids) or "none",
        "value_column": table.joined(amount.values),
        "quantity_column": None if amount.quantity is None else table.joined([amount.quantity]),
        "once_per": None if amount.once_per is None else table.joined([amount.once_per]),
        "aggregate": aggregate,
        "aggregation": Aggregation(
            value_choices=[table.names[i] for i in columns.measures if i not in axis.columns],
            id_choices=[table.names[i] for i in columns.labels if i not in axis.columns],
        ),
    }


def _choose_amount(columns: Columns, axis: Axis, options: UploadOptions) -> Amount:
    """Take the amount from the options as far as they give it, and else find it."""
    table = columns.table
    given = table.find("value_column", options.value_column)
    amount = (
        Amount(given) if given or options.aggregate == "count" else _amount_or_count(columns, axis, options)
    )
    if options.quantity_column:
        if not given:
            detail = "`quantity_column` multiplies a price. Name the column of prices with `value_column`."
            raise ProblemError("invalid_request", detail, pointer="/query/value_column")
        amount = replace(amount, quantity=_one_column(table, "quantity_column", options.quantity_column))
    if options.once_per:
        amount = replace(amount, once_per=_one_column(table, "once_per", [options.once_per]))
    return amount


def _amount_or_count(columns: Columns, axis: Axis, options: UploadOptions) -> Amount:
    """Take the amount that a name points to, or else the only numbers. Tickets have none, and are counted."""
    table = columns.table
    if amount := find_amount(columns):
        return amount
    unnamed = [i for i in columns.measures if i not in axis.columns and i not in columns.numbers("extra")]
    if columns.key is None:
        are_amounts = wants_one_total(table, options)
    else:
        are_amounts = not names.is_case(table.header[columns.key])
    if unnamed and (are_amounts or options.aggregate):
        return Amount(unnamed)
    if options.aggregate:
        detail = (
            f"No column of {listed(table.names)} holds an amount to take the {options.aggregate} of. Name "
            "one with `value_column`, or set `aggregate` to count."
        )
        raise ProblemError("no_values", detail, pointer="/query/value_column")
    return Amount([])


def _one_column(table: Table, parameter: str, wanted: list[str]) -> int:
    found = table.find(parameter, wanted)
    if len(found) > 1:
        raise ProblemError(
            "invalid_request", f"`{parameter}` takes one column.", pointer=f"/query/{parameter}"
        )
    return found[0]


def _choose_ids(columns: Columns, axis: Axis, amount: Amount, options: UploadOptions) -> list[int]:
    """Take the ids from the options, or else find a label, with any currency or direction beside it."""
    if wants_one_total(columns.table, options):
        return []
    if options.id_column:
        return columns.table.find("id_column", options.id_column)
    units = find_units(columns, amount)
    # Debits and credits are two series already, and most labels have only one of them.
    are_flows = len(amount.values) > 1 and not options.value_column
    label = None if are_flows else find_label(columns, amount, [*axis.columns, *amount.values, *units])
    return units if label is None else [label, *units]


def _spelled_alike(table: Table, ids: list[int], report: Report) -> Table:
    """Give the table with one spelling of each label, where some differ only by case or spacing."""
    for column in ids:
        distinct = table.columns[column].unique().drop_nulls().cast(pl.String)
        if loose_text(distinct).n_unique() == len(distinct):
            continue
        labels, codes = label_codes(table, column, report)
        usual = usual_spellings(labels, codes)
        if np.any(usual != np.arange(len(labels))):
            warn_of_respelled(table, column, labels, codes, usual, report)
            table = table.with_column(column, labels.gather(usual[codes]))
    return table


def _values(table: Table, amount: Amount, report: Report) -> Floats:
    """Give each line's values, as (columns, lines), with NaN where a line does not count."""
    read = amount.values + ([] if amount.quantity is None else [amount.quantity])
    if not read:
        values = np.ones((1, table.height))
    else:
        check_limit("max_points", table.height * len(read), "points")
        values = read_numbers(
            [table.columns[i] for i in read], lambda i, row: table.cell(read[i], row), report
        )
    if amount.quantity is not None:
        with np.errstate(over="ignore"):
            values = values[:-1] * values[-1]
    if len(amount.values) == 1:
        cautions.warn_of_blanks(table, values[0], report)
    if amount.once_per is not None:
        keys, codes = factorize(table.columns[amount.once_per])
        keyed = (keys != "").to_numpy()[codes]
        for own in values:
            present = np.flatnonzero(~np.isnan(own) & keyed)
            own[present[~pl.Series(codes[present]).is_first_distinct().to_numpy()]] = np.nan
        if not report.options.once_per:
            report.warn(
                "amount_repeated",
                f"Every line of an order has the same amount, so it was taken once for each of the "
                f"{counted(len(keys), 'order')}. To add up every line, name the column in `value_column`.",
            )
    return values


def _name_series(
    columns: Columns, axis: Axis, groups: Groups, amount: Amount, report: Report
) -> tuple[list[str], list[Attributes]]:
    """Give the series' ids, and as their attributes the labels that are fixed within each."""
    table = columns.table
    fixed = []
    if 1 < len(groups.firsts) < table.height:
        others = [i for i in columns.labels if i not in (*groups.columns, *axis.columns)]
        fixed = [i for i in others if is_constant_within(table.columns[i], groups)]
    parts = groups.columns if len(groups.columns) > 1 else []
    attributes = attributes_at(table, parts + fixed, groups.firsts, report)
    if len(amount.values) > 1 or (amount.values and not groups.columns and amount.quantity is None):
        return series_names(table, groups, amount.values, attributes, report)
    if groups.columns:
        return distinct_names(groups.names, "series", report), attributes
    return ["amount" if amount.values else "count"], attributes

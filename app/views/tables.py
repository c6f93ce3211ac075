"""A result or a dataset as a tidy table, in batches of rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import islice
from typing import Any

import numpy as np
import polars as pl

from app.calendar.panel import Panel, Series
from app.clusters.headings import MEDIAN
from app.schemas.backtests import BacktestResult
from app.schemas.clustering_results import ClusteringResult
from app.schemas.jobs import JobResult
from app.schemas.kinds import KINDS, Kind
from app.schemas.problems import ProblemError
from app.store.jobs import StoredJob
from app.store.lists import Lists
from app.views.clusterings import StoredClustering

_BATCH_ROWS = 100_000
_LARGEST_EXACT_INTEGER = 2**53
# A clustering has these columns for its own k alone.
_COLUMNS_OF_OWN_K = ("silhouette", "is_medoid", "previous_cluster", "moved")
_TYPES: dict[type, Any] = {
    str: pl.String,
    int: pl.Int64,
    float: pl.Float64,
    bool: pl.Boolean,
    datetime: pl.String,
}


@dataclass(frozen=True)
class Table:
    """Rows that are read as they are written out, so that a large table is never held whole."""

    batches: Iterator[pl.DataFrame]
    """There is always one, if only an empty one."""
    time_columns: list[str]
    """These hold ISO times as text."""


def result_table(stored: StoredJob, k: int | None = None) -> Table:
    """Lay out a job's result as a table of `id`, the kind's columns, and `error`.

    A series with an error has one row, which holds its message. `k` recuts a clustering. One by
    `forecast_density` has further columns after `error`, as has a backtest.
    """
    kind = KINDS[stored.job.kind]
    result = kind.result.model_validate(stored.result)
    times = [name for name, type_ in result.columns().items() if type_ is datetime]
    batches = _result_batches(kind, result, stored.results)
    if k is not None and not isinstance(result, ClusteringResult):
        detail = (
            f"Only a clustering takes k, and job {stored.job.id} is of the kind {kind.name}. Leave it out."
        )
        raise ProblemError("invalid_request", detail, pointer="/query/k")
    if isinstance(result, ClusteringResult):
        clustering = StoredClustering(stored)
        if k is not None and k != result.k:
            batches = _recut(batches, clustering, k)
        batches = _with_headings(batches, clustering, k or result.k)
    if isinstance(result, BacktestResult):
        later = list(result.later_columns())
        batches = (batch.select(pl.exclude(later), *later) for batch in batches)
    return Table(batches, times)


def dataset_table(panel: Panel) -> Table:
    """Lay out a dataset as a table of `id`, `time` (or `position`), `value`, and the attributes."""
    return Table(_dataset_batches(panel), ["time"] if panel.calendar else [])


def _result_batches(kind: Kind, result: JobResult[Any], lists: Lists) -> Iterator[pl.DataFrame]:
    """Gather a result's rows into batches. The first is given even if it is empty, for its header."""
    types = {name: _TYPES[type_] for name, type_ in result.columns().items()}
    schema = {"id": pl.String, **types, "error": pl.String}
    rows = _result_rows(kind, result, lists)
    yield pl.DataFrame(list(islice(rows, _BATCH_ROWS)), schema, orient="row")
    while batch := list(islice(rows, _BATCH_ROWS)):
        yield pl.DataFrame(batch, schema, orient="row")


def _recut(batches: Iterator[pl.DataFrame], clustering: StoredClustering, k: int) -> Iterator[pl.DataFrame]:
    """Put each series in its cluster of k. Silhouettes, medoids and moves are unknown, so left empty."""
    cluster = pl.col("id").replace_strict(
        clustering.ids, clustering.labels(k), default=None, return_dtype=pl.Int64
    )
    for batch in batches:
        unknown = [name for name in _COLUMNS_OF_OWN_K if name in batch.columns]
        emptied = [pl.lit(None, batch.schema[name]).alias(name) for name in unknown]
        yield batch.with_columns(*emptied, cluster=cluster)


def _with_headings(
    batches: Iterator[pl.DataFrame], clustering: StoredClustering, k: int
) -> Iterator[pl.DataFrame]:
    """Append the name of each series' cluster, and the series' own forecast, if it was forecast."""
    headings = clustering.headings
    if headings is None:
        return batches
    labels = clustering.labels(k)
    names = ["median", *(f"quantile_{probability}" for probability in headings.probabilities)]
    figures = zip(names, headings.outlooks[:, MEDIAN:].T, strict=True)
    columns = {
        "id": pl.Series(clustering.ids, dtype=pl.String),
        "cluster_name": pl.Series(clustering.names(k)).gather(labels),
        "status": pl.Series(headings.statuses, dtype=pl.String),
        **{name: pl.Series(values, nan_to_null=True) for name, values in figures},
    }
    appended = pl.DataFrame(columns)
    return (batch.join(appended, on="id", how="left", maintain_order="left") for batch in batches)


def _result_rows(kind: Kind, result: JobResult[Any], lists: Lists) -> Iterator[Sequence[Any]]:
    """Give the rows of each series in turn, and then those that belong to no one series."""
    blank = [None] * len(result.columns())
    for text in lists.iterate_json("series"):
        entry = kind.entry.model_validate_json(text)
        for row in [blank] if entry.error else result.rows(entry):
            yield entry.id, *row, entry.error and entry.error.message
    for row in result.shared_rows():
        yield *row, None


def _dataset_batches(panel: Panel) -> Iterator[pl.DataFrame]:
    """Gather a panel's values into batches of whole series."""
    attributes = _attribute_table(panel)
    batch: list[Series] = []
    first = 0
    rows = 0
    for position, series in enumerate(panel, 1):
        batch.append(series)
        rows += len(series.values)
        if rows >= _BATCH_ROWS or position == len(panel):
            yield _long_table(panel, batch, attributes[first:position])
            batch = []
            first = position
            rows = 0


def _long_table(panel: Panel, batch: list[Series], attributes: pl.DataFrame) -> pl.DataFrame:
    """Give a row for each value of some series, beside its series' row of `attributes`."""
    if panel.calendar is None:
        when = pl.Series("position", np.concatenate([np.arange(len(series.values)) for series in batch]))
    else:
        when = pl.Series("time", [time for series in batch for time in series.times() or ()], pl.String)
    values = pl.Series("value", np.concatenate([series.values for series in batch]), nan_to_null=True)
    labels = attributes[np.repeat(np.arange(len(batch)), [len(series.values) for series in batch])]
    return labels.insert_column(1, when).insert_column(2, values)


def _attribute_table(panel: Panel) -> pl.DataFrame:
    """Give a row for each series, with its id and its attributes. A name that is taken gets a final `_`."""
    columns = {"id": pl.Series(panel.ids, dtype=pl.String)}
    for name in dict.fromkeys(name for attributes in panel.attributes for name in attributes):
        values = [attributes.get(name) for attributes in panel.attributes]
        while name in columns or name in ("time", "position", "value"):
            name += "_"
        columns[name] = _attribute_column(values)
    return pl.DataFrame(columns)


def _attribute_column(values: list[Any]) -> pl.Series:
    """Keep an attribute's values as flags or as numbers if all are, and lose no digit so. Else write text."""
    kinds = {type(value) for value in values if value is not None}
    is_exact = all(abs(value) <= _LARGEST_EXACT_INTEGER for value in values if isinstance(value, int))
    if kinds == {bool} or (kinds <= {int, float} and is_exact):
        return pl.Series(values, dtype=_TYPES[kinds.pop() if len(kinds) == 1 else float])
    return pl.Series([None if value is None else str(value) for value in values], dtype=pl.String)

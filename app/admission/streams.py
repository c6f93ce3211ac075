"""Admitting a stream and its batches: the size of its state, and the shape of each batch."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from app.admission.sizes import DOUBLE_BYTES
from app.schemas.problems import ProblemError
from app.schemas.streams import MOST_BATCH_VALUES, NewStream, StreamBatch

_FILTER_BYTES = 7200
"""About what the filter of a series' level takes, and that of each season besides its phases."""
_PHASE_BYTES = 72
_MEMORY_BYTES = 11_200
"""About what a series takes to remember how far it ordinarily strays."""


def window_and_filter_bytes(spec: NewStream) -> int:
    """Estimate what the window and the alarms' filters hold: the part of the state that a setting limits."""
    seasons = sum(_FILTER_BYTES + _PHASE_BYTES * period for period in spec.periods)
    return len(spec.series_ids) * (DOUBLE_BYTES * spec.window + _FILTER_BYTES + seasons)


def state_bytes(spec: NewStream) -> int:
    """Estimate the stream's whole state, which each batch writes anew."""
    memory = _MEMORY_BYTES + 16 * min(spec.periods, default=0)
    return window_and_filter_bytes(spec) + len(spec.series_ids) * memory


def batch_values(batch: StreamBatch, ids: Sequence[str]) -> NDArray[np.float64]:
    """Return a batch as an array with a row for each of the stream's `ids`, and NaN for a missing value.

    A batch is refused unless it has each series once, with equally many values.
    """
    rows: dict[str, NDArray[np.float64] | None] = dict.fromkeys(ids)
    first = batch.series[0]
    for number, series in enumerate(batch.series):
        if series.id not in rows or rows[series.id] is not None:
            fault = "is in the batch twice" if series.id in rows else "is not one of the stream's series_ids"
            detail = f"Series {series.id!r} {fault}. Send each of the stream's series once."
            raise ProblemError("ragged_batch", detail, pointer=f"/series/{number}/id")
        if len(series.values) != len(first.values):
            detail = (
                f"Series {series.id!r} has {len(series.values)} values, and {first.id!r} has "
                f"{len(first.values)}. Give each equally many, with null for a missing one."
            )
            raise ProblemError("ragged_batch", detail, pointer=f"/series/{number}/values")
        rows[series.id] = np.array(series.values, np.float64)
    if absent := [id for id, values in rows.items() if values is None]:
        detail = (
            f"The batch lacks {len(absent)} of the stream's series, such as {absent[0]!r}. Give it nulls."
        )
        raise ProblemError("ragged_batch", detail, pointer="/series")
    if (size := len(ids) * len(first.values)) > MOST_BATCH_VALUES:
        detail = f"A batch may hold {MOST_BATCH_VALUES:,} values, not {size:,}. Split it."
        raise ProblemError("limit_exceeded", detail)
    return np.array(list(rows.values()), np.float64)

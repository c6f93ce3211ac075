"""Warns of what suggests that new rows are not what was meant."""

import numpy as np

from app.calendar.panel import Panel
from app.ingest.append.extend import Extension
from app.ingest.report import listed
from app.schemas.base import Notice
from app.words import counted


def moved_times(extension: Extension) -> list[Notice]:
    """Warn of new times that were moved onto the dataset's steps."""
    if not extension.snapped_ids:
        return []
    message = (
        f"The new times of {counted(len(extension.snapped_ids), 'series')} lay a little off the dataset's "
        f"steps, and were moved to the nearest one: {listed(extension.snapped_ids)}."
    )
    return [Notice(code="times_snapped", message=message)]


def unknown_series(old: Panel, new: Panel, extension: Extension) -> list[Notice]:
    """Warn if every series of the new rows is new, as when their ids are written in another way."""
    if extension.new_series_count < len(new):
        return []
    message = (
        f"No series of the new rows is in the dataset, so all were added: {listed(list(new.ids))}. The "
        f"dataset has {listed(list(old.ids))}. If they are the same series, give them the same ids."
    )
    return [Notice(code="no_series_in_common", message=message)]


def new_gaps(before: int, merged: Panel) -> list[Notice]:
    """Warn if more values are missing than `before`, as when a day's file was never sent."""
    after = int(np.count_nonzero(np.isnan(merged.values[0 : int(merged.lengths.sum())])))
    if after <= before:
        return []
    message = (
        f"The dataset now has {counted(after, 'missing value')}, up from {before:,}. The new rows have empty "
        "cells, or leave out some times. A later append can fill them."
    )
    return [Notice(code="gaps_found", message=message)]


def left_behind(old: Panel, merged: Panel) -> list[Notice]:
    """Warn of series that were up to date and no longer are."""
    if old.calendar is None or old.irregular:
        return []
    last_before = old.span[1]
    behind = np.flatnonzero((old.ends == last_before) & (merged.ends[: len(old)] == last_before))
    if not len(behind) or merged.span[1] == last_before:
        return []
    message = (
        f"The new rows have no later value for {counted(len(behind), 'series')}, so the data there "
        f"ends before the others': {listed([old.ids[i] for i in behind.tolist()])}."
    )
    return [Notice(code="series_left_behind", message=message)]

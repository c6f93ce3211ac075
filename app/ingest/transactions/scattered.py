"""Doubts series that may be events which were not recognised as such."""

import numpy as np

from app.calendar.panel import Panel
from app.ingest.arrange import Observations
from app.ingest.report import Report, shown
from app.ingest.transactions import names
from app.schemas.problems import ProblemError

_LEAST_IDS = 50
_FEW_POINTS = 20
_SPARSE_FILL = 0.25
# Morrow's own exports, and tables made for forecasting, say by these names that they hold series.
_SERIES_IDS = ("id", "unique id", "series", "series id", "series name")


def doubt_scattered(rows: Observations, panel: Panel, report: Report) -> None:
    """Doubt guessed series if there are very many, with a few points each at scattered times.

    Amounts, and rows that would be averaged, are refused. Others get a warning, since measurements such as
    patients' weights look so too.
    """
    options = report.options
    if rows.groups is None or options.layout or options.id_column or options.frequency:
        return
    id_column = report.found.get("id_column")
    if not id_column or names.words_of(id_column) in _SERIES_IDS or "duplicates" in options.model_fields_set:
        return
    sizes = np.bincount(rows.groups)
    if len(sizes) < _LEAST_IDS or np.median(sizes) >= _FEW_POINTS:
        return
    if not panel.irregular and sizes.sum() >= _SPARSE_FILL * panel.lengths[:: len(rows.values)].sum():
        return
    message = (
        f"With a series for each {shown(id_column)}, the rows make {len(panel):,} series, typically of only "
        f"{np.median(sizes):g} points each, at scattered times. If the rows are payments or other "
        "events, set `aggregate` (sum, mean, count or last), with `value_column`, `id_column` (or none, "
        "for one total) and `frequency`. If they are series, name their `id_column`."
    )
    value_names = (report.found.get("value_column") or "").split(",")
    has_amounts = any(names.number_role(name) == "amount" for name in value_names)
    if has_amounts or any(notice.code == "duplicates_merged" for notice in report.notices):
        raise ProblemError("doubtful_reading", message)
    report.warn("scattered_series", message)

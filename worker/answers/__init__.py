"""A finished result in plain words: the sentences that answer its question, and its warnings in order.

They are written once and stored with the result, so that the API, the page, the command line and the client
all say the same.
"""

import logging
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from app.calendar.panel import Panel
from app.schemas.base import Notice
from app.schemas.jobs import JobResult, JobSpec, SeriesResult
from worker.answers import forecasting, mining, structure
from worker.answers.subject import Subject
from worker.answers.warning_groups import WarningTally

log = logging.getLogger(__name__)

_SUMMARIZERS: dict[str, Callable[[Subject[Any, Any]], str]] = {
    "forecasts": forecasting.summarize_forecasts,
    "densities": forecasting.summarize_densities,
    "backtests": forecasting.summarize_backtests,
    "descriptions": structure.summarize_descriptions,
    "decompositions": structure.summarize_decompositions,
    "segmentations": structure.summarize_segmentations,
    "representations": structure.summarize_representations,
    "transforms": structure.summarize_transforms,
    "anomalies": mining.summarize_anomalies,
    "events": mining.summarize_events,
    "discords": mining.summarize_discords,
    "motifs": mining.summarize_motifs,
    "classifications": mining.summarize_classifications,
}
"""A kind that is not listed, as clusterings are not, sets its result's `summary` itself."""


def add_answer(
    kind: str,
    spec: JobSpec,
    panel: Panel,
    result: JobResult[Any],
    entries: Iterable[SeriesResult],
    warnings: Sequence[Notice],
) -> None:
    """Set the `summary`, the `featured_id` and the `warning_groups` of a result, in place.

    `entries` are those of all its series, and are read once, since they may not fit in memory together.
    `warnings` are those of the job as a whole.
    """
    tally = WarningTally()
    counted_entries = tally.counting(entries)
    if summarize := _SUMMARIZERS.get(kind):
        succeeded = (entry for entry in counted_entries if entry.error is None)
        subject = Subject(spec, panel, result, succeeded)
        try:
            result.summary = summarize(subject)
            result.featured_id = next(iter(subject.named_ids), None)
        except (ArithmeticError, LookupError, ValueError):
            log.exception("The result has no summary")  # The figures are worth more than their sentence.
    deque(counted_entries, maxlen=0)  # Count those that the summary had no need of.
    result.warning_groups = tally.groups(warnings)

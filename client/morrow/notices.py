"""The service's warnings, as one for each cause however many series it struck."""

import inspect
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from morrow.errors import MorrowWarning

_IDS_NAMED = 3
_MESSAGES_TOLD = 3


@dataclass(frozen=True)
class Cause:
    """All notices of one code."""

    code: str
    messages: list[str]
    """The different messages. Of those about a series, only the first series' is kept."""
    series_ids: list[str] = field(default_factory=list)
    is_failure: bool = False
    """Whether those series have no result."""
    is_summary: bool = False
    """Whether the messages speak of all those series, and not of the first."""

    def told(self, reword: Callable[[str], str] = str) -> str:
        """Tell it in one line."""
        text = " ".join(map(reword, self.messages[:_MESSAGES_TOLD]))
        if (untold := len(self.messages) - _MESSAGES_TOLD) > 0:
            text += f" And {untold:,} more of this kind."
        if self.is_summary or not self.series_ids:
            return text
        first, *others = self.series_ids
        named = ", ".join(map(repr, others[:_IDS_NAMED]))
        if len(others) > _IDS_NAMED:
            named += ", …"
        likewise = f" Likewise for {len(others):,} more: {named}" if others else ""
        return f"{first!r}: {text}{likewise}"


def causes_of(holder: Mapping[str, Any]) -> list[Cause]:
    """Group the warnings of a dataset or a job by their codes."""
    messages = defaultdict(list)
    for warning in holder["warnings"]:
        messages[warning["code"]].append(warning["message"])
    return [Cause(code, list(dict.fromkeys(texts))) for code, texts in messages.items()]


def causes_of_result(job: Mapping[str, Any], entries: Iterable[Mapping[str, Any]]) -> list[Cause]:
    """Group the warnings of a job and of its series, so that what both report is told once."""
    of_job = {cause.code: cause for cause in causes_of(job)}
    of_series = []
    for cause in _causes_of_series(entries):
        if cause.is_failure:
            of_job.pop("series_failed", None)
        elif summary := of_job.pop(cause.code, None):
            cause = _merged(summary, cause)
        of_series.append(cause)
    return _ranked([*of_job.values(), *of_series], job["result"].get("warning_groups") or ())


def _ranked(causes: list[Cause], groups: Iterable[Mapping[str, Any]]) -> list[Cause]:
    """Put the causes in the order of the result's `warning_groups`, which has the gravest first."""
    ranks = {(group["code"], group["level"] == "failure"): rank for rank, group in enumerate(groups)}
    return sorted(causes, key=lambda cause: ranks.get((cause.code, cause.is_failure), len(ranks)))


def _merged(summary: Cause, of_series: Cause) -> Cause:
    """Tell one series' own story, or else the job's summary with the cure that the series' message has."""
    if len(of_series.series_ids) == 1 and len(summary.messages) == 1:
        return of_series
    last_sentence = of_series.messages[0].rpartition(". ")[2]
    names_an_option = "`" in last_sentence and not any("`" in message for message in summary.messages)
    messages = [*summary.messages, last_sentence] if names_an_option else summary.messages
    return Cause(summary.code, messages, of_series.series_ids, is_summary=True)


def _causes_of_series(entries: Iterable[Mapping[str, Any]]) -> list[Cause]:
    """Group the errors and the warnings of a result's series by their codes. Errors come first."""
    causes: dict[tuple[str, bool], Cause] = {}
    for entry in entries:
        for notice in filter(None, [entry["error"], *entry["warnings"]]):
            is_failure = notice is entry["error"]
            key = notice["code"], is_failure
            if key not in causes:
                causes[key] = Cause(notice["code"], [notice["message"]], [], is_failure)
            if causes[key].series_ids[-1:] != [entry["id"]]:
                causes[key].series_ids.append(entry["id"])
    return sorted(causes.values(), key=lambda cause: not cause.is_failure)


def pass_on(causes: Iterable[Cause]) -> list[MorrowWarning]:
    """Issue a Python warning for each cause, at the line that called the client, and give them."""
    issued = []
    for cause in causes:
        text = f"No result for {cause.told()}" if cause.is_failure else cause.told()
        issued.append(MorrowWarning(f"[{cause.code}] {text}", cause.code, cause.series_ids))
        warnings.warn(issued[-1], stacklevel=_depth_of_caller())
    return issued


def _depth_of_caller() -> int:
    frame = inspect.currentframe()
    depth = 0
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("morrow", "contextlib"):
        frame = frame.f_back
        depth += 1
    return depth

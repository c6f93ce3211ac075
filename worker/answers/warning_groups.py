"""The warnings of a job and of all its series, grouped by code and ranked by how much they matter."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from app.schemas.answers import Level, WarningGroup
from app.schemas.base import Notice
from app.schemas.jobs import SeriesResult

_MOST_IDS = 20
_MOST_MESSAGES = 3
_RARE_SHARE = 0.05
"""A warning on fewer of the series than this says little of the answer as a whole."""

_GRAVEST = (
    "mixed_variables",
    "no_series_in_common",
    "no_better_than_baseline",
    "far_outside_history",
    "unfinished_period",
    "wild_last_value",
    "observed_unfinished",
    "season_in_growth",
    "short_history",
    "different_ends",
    "stale_series",
    "discontinued",
    "no_clear_groups",
    "level_shift",
)
"""The cautions that can overturn an answer, gravest first. Other cautions follow them."""

_ROUTINE = frozenset(
    {
        "bounded_at_zero",
        "ceiling",
        "clock_change",
        "closed_by_cause",
        "closed_periods",
        "dead_series",
        "duplicates_dropped",
        "gaps_found",
        "gaps_interpolated",
        "gaps_skipped",
        "history_shortened",
        "idle_series",
        "intermittent",
        "late_launch",
        "model_borrowed",
        "model_refitted",
        "more_warnings",
        "new_series",
        "no_effect_found",
        "no_period",
        "option_reduced",
        "outliers_dropped",
        "partial_period_left_out",
        "period_dropped",
        "refunds_set_aside",
        "rows_sorted",
        "sampled",
        "stretched",
        "windows_skipped",
        "zeros_set_aside",
    }
)
"""The warnings that tell of something done as a user would want it. Any other is a caution."""


@dataclass
class _Struck:
    """The series that have one kind of warning or error."""

    first_message: str
    count: int = 0
    first_ids: list[str] = field(default_factory=list)

    def example(self, series_count: int) -> str:
        """Tell the first series' message, and how many series have one like it."""
        if series_count == 1:
            return self.first_message
        first = f"{self.first_ids[0]!r}: {self.first_message}"
        if self.count == 1:
            return f"Series {first}"
        return f"This concerns {self.count:,} of the {series_count:,} series, such as {first}"


class WarningTally:
    """Counts the series that have each kind of warning or error, in little memory however many they are."""

    def __init__(self) -> None:
        self._series_count = 0
        self._errors: dict[str, _Struck] = {}
        self._warnings: dict[str, _Struck] = {}

    def counting(self, entries: Iterable[SeriesResult]) -> Iterator[SeriesResult]:
        """Pass the entries on, and count each as it goes by."""
        for entry in entries:
            self._series_count += 1
            if entry.error:
                _count(self._errors, entry.id, [entry.error])
            if entry.warnings:
                _count(self._warnings, entry.id, entry.warnings)
            yield entry

    def groups(self, of_job: Sequence[Notice]) -> list[WarningGroup]:
        """Rank what was counted, together with the job's own warnings. The gravest comes first."""
        job_messages = defaultdict(list)
        for warning in of_job:
            job_messages[warning.code].append(warning.message)
        if self._errors:
            job_messages.pop("series_failed", None)  # The groups of errors say more.

        groups = [self._group(code, "failure", struck, []) for code, struck in self._errors.items()]
        for code in dict.fromkeys([*job_messages, *self._warnings]):
            level: Level = "note" if code in _ROUTINE else "caution"
            groups.append(self._group(code, level, self._warnings.get(code), job_messages[code]))
        return sorted(groups, key=self._rank)

    def _rank(self, group: WarningGroup) -> tuple[int, bool, int, bool, int]:
        """Order by level, with the rare last, and then by gravity and by how much of the job is concerned."""
        level = ("failure", "caution", "note").index(group.level)
        is_rare = 0 < group.series_count < _RARE_SHARE * self._series_count
        gravity = _GRAVEST.index(group.code) if group.code in _GRAVEST else len(_GRAVEST)
        return level, is_rare, gravity, group.series_count > 0, -group.series_count

    def _group(self, code: str, level: Level, struck: _Struck | None, of_job: list[str]) -> WarningGroup:
        """Make one group. Where the job has summed up what its series have, that is the message."""
        if struck is None:
            return WarningGroup(
                code=code, level=level, message=_joined(of_job), series_count=0, series_ids=[]
            )
        is_summed_up = bool(of_job) and (struck.count > 1 or len(of_job) > 1)
        return WarningGroup(
            code=code,
            level=level,
            message=_joined(of_job) if is_summed_up else struck.example(self._series_count),
            series_count=struck.count,
            series_ids=struck.first_ids,
        )


def _count(struck_by_code: dict[str, _Struck], series_id: str, notices: Sequence[Notice]) -> None:
    """Count a series once for each code among its notices."""
    first_messages = {notice.code: notice.message for notice in reversed(notices)}
    for code, message in first_messages.items():
        struck = struck_by_code.setdefault(code, _Struck(message))
        struck.count += 1
        if len(struck.first_ids) < _MOST_IDS:
            struck.first_ids.append(series_id)


def _joined(messages: Sequence[str]) -> str:
    told = " ".join(messages[:_MOST_MESSAGES])
    untold = len(messages) - _MOST_MESSAGES
    return f"{told} The job's `warnings` list {untold:,} more of this kind." if untold > 0 else told

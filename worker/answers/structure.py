"""The summaries of the kinds that say what a series is like, or give it in another form."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from app.schemas.decompositions import DecompositionResult, SeriesDecomposition
from app.schemas.descriptions import DescriptionResult, SeriesDescription
from app.schemas.representations import RepresentationResult, SeriesRepresentation
from app.schemas.segmentations import SegmentationResult, SeriesSegmentation, WardSegments
from app.schemas.transforms import TransformedSeries, TransformResult
from app.words import counted, number, percent, verb
from worker.answers.subject import Subject, sentences, series_count, some_of

_STRONG = 0.64
"""The strength from which a trend or a season is called strong. R's `nsdiffs` draws the same line."""


def summarize_descriptions(job: Subject[DescriptionResult, SeriesDescription]) -> str:
    """Give one series' range, trend and season, or count the series that have each."""
    count = 0
    trending = 0
    incomplete = 0
    seasons: Counter[int] = Counter()
    for entry in job.entries:
        count += 1
        trending += (entry.trend_strength or 0) >= _STRONG
        incomplete += bool(entry.missing_count)
        seasons.update(_strongest_period(entry.seasonal or ()))
    if count > 1:
        return sentences(
            f"Of the {series_count(count)}, {verb(trending, 'has', 'have')} a strong trend, "
            f"and {_with_seasons(job, seasons)}.",
            f"Values are missing in {incomplete:,}." if incomplete else "No values are missing.",
        )

    values = counted(entry.observation_count or 0, "value")
    extent = f"from {number(entry.minimum or 0)} to {number(entry.maximum or 0)}"
    trend = "a strong trend" if trending else "no strong trend"
    season = f"a strong season of {job.steps(min(seasons))}" if seasons else "no strong season"
    return sentences(
        f"{job.name(entry.id)} has {values}, {extent}, with an average of {number(entry.mean or 0)}.",
        None if entry.trend_strength is None else f"It has {trend} and {season}.",
        f"It lacks {counted(entry.missing_count, 'value')}." if entry.missing_count else None,
    )


def _strongest_period(seasons: Iterable[Any]) -> list[int]:
    """List the period of the strongest season, or nothing if none is strong."""
    strongest = max(seasons, key=lambda season: season.strength, default=None)
    return [strongest.period] if strongest and strongest.strength >= _STRONG else []


def _with_seasons(job: Subject[Any, Any], seasons: Counter[int]) -> str:
    """Count the series with a strong season, and give the commonest period."""
    phrase = f"{verb(seasons.total(), 'has', 'have')} a strong season"
    if not seasons:
        return phrase
    ((period, _),) = seasons.most_common(1)
    return f"{phrase}{', most often' if len(seasons) > 1 else ''} of {job.steps(period)}"


def summarize_decompositions(job: Subject[DecompositionResult, SeriesDecomposition]) -> str:
    """Say how one series' trend moved and how far its season swings, or count rises, falls and seasons."""
    count = 0
    risen = 0
    fallen = 0
    seasons: Counter[int] = Counter()
    for entry in job.entries:
        count += 1
        trend = [value for value in entry.trend or () if value is not None]
        first = trend[0]
        last = trend[-1]
        if number(first) != number(last):
            risen += last > first
            fallen += last < first
        seasons.update(_strongest_period(entry.seasonal or ()))
    if count > 1:
        return (
            f"The trend rose in {some_of(risen, count)}, and fell in {fallen or 'none'}. "
            f"Of them all, {_with_seasons(job, seasons)}."
        )

    course = f"ends where it began, at {number(last)}"
    if risen or fallen:
        course = f"{'rose' if risen else 'fell'} from {number(first)} to {number(last)}"
    summary = f"The trend of {job.name(entry.id)} {course}."
    if not entry.seasonal:
        return f"{summary} No season was found."
    season = max(entry.seasonal, key=lambda one: one.strength)
    cycle = season.values[-season.period :]
    if job.result.type == "multiplicative":
        swing = f"{percent(min(cycle) - 1)} and {percent(max(cycle) - 1)}"
    else:
        swing = f"{number(min(cycle))} and {number(max(cycle))}"
    which = "strong" if seasons else "weak"
    return (
        f"{summary} It has a {which} season of {job.steps(season.period)}, which lately adds between {swing}."
    )


def summarize_segmentations(job: Subject[SegmentationResult, SeriesSegmentation]) -> str:
    """Say how often and when one series changed course, or how many series did."""
    count = 0
    changed = 0
    most_changed = None
    for entry in job.entries:
        count += 1
        changed += (entry.k or 0) > 1
        if most_changed is None or (entry.k or 0) > (most_changed.k or 0):
            most_changed = entry
    assert most_changed is not None
    name = job.name(most_changed.id)
    segments = most_changed.segments or []
    method = job.result.method
    if isinstance(method, WardSegments) and not method.contiguous:
        among = f", the most among the {series_count(count)}" if count > 1 else ""
        return f"The values of {name} fall into {counted(len(segments), 'group')}{among}."

    latest = segments[-1]
    if latest.slope:
        course = (
            f"{'rising' if latest.slope > 0 else 'falling'} by {number(abs(latest.slope))} {job.each_step()}"
        )
    else:
        course = f"level, at {number(latest.intercept)}"
    if not changed:
        return f"No change of course was found in {job.all_series()}." + (
            f" It has been {course}." if count == 1 else ""
        )
    times = {1: "once", 2: "twice"}.get(len(segments) - 1, f"{len(segments) - 1:,} times")
    story = f"changed course {times}. Since {job.place(latest.start, latest.first)} it has been {course}."
    if count == 1:
        return f"{name} {story}"
    among = some_of(changed, count)
    return f"The course changed in {among}, and most often in {name}. It {story}"


def summarize_representations(job: Subject[RepresentationResult, SeriesRepresentation]) -> str:
    """Say how many numbers stand for a series, and how much of its variation they keep."""
    count = 0
    kept = 0.0
    most_numbers = 0
    for entry in job.entries:
        count += 1
        kept += 1.0 if entry.energy_kept is None else entry.energy_kept
        most_numbers = max(most_numbers, len(entry.word or entry.coefficients or entry.means or ()))
    numbers = counted(most_numbers, "letter" if entry.word else "number")
    if count == 1:
        return f"{job.name(entry.id)} is summed up in {numbers}, keeping {kept:.0%} of its ups and downs."
    return (
        f"Each of the {series_count(count)} is summed up in at most {numbers}, "
        f"keeping on average {kept / count:.0%} of its ups and downs."
    )


def summarize_transforms(job: Subject[TransformResult, TransformedSeries]) -> str:
    """Say which steps were applied, and what the new dataset holds."""
    dataset = job.result.dataset
    steps = ", then ".join(step.name.replace("_", " ") for step in job.spec.steps)
    missing = f"{dataset.missing_count:,}" if dataset.missing_count else "none"
    return (
        f"The new dataset has {series_count(dataset.series_count)} and "
        f"{counted(dataset.observation_count, 'value')}, with {missing} missing. The steps were: {steps}."
    )

"""The summaries of the kinds that search series: for what is odd, what repeats, and which label fits."""

from collections.abc import Iterable, Sequence
from itertools import chain

from app.schemas.anomalies import AnomalyResult, SeriesAnomalies
from app.schemas.classifications import ClassificationResult, SeriesClassification
from app.schemas.discords import DiscordResult, SeriesDiscords
from app.schemas.events import EventResult, SeriesDeviations
from app.schemas.motifs import MotifResult, Occurrence, SeriesMotifs
from app.words import counted, number
from worker.answers.subject import Subject, sentences, series_count, some_of


def summarize_anomalies(job: Subject[AnomalyResult, SeriesAnomalies]) -> str:
    """Count the episodes, and tell the most severe."""
    counts = [len(entry.episodes or ()) for entry in job.entries]
    if not job.result.episodes:
        searched = job.all_series() if len(job.panel) == 1 else series_count(len(counts))
        return f"Nothing unusual was found in {searched}."
    worst = job.result.episodes[0]
    where = job.name(worst.series_id)
    if len(counts) > 1:
        where = some_of(sum(map(bool, counts)), len(counts))
    found = (
        "There is 1 unusual episode" if sum(counts) == 1 else f"There are {sum(counts):,} unusual episodes"
    )

    which = "It is" if sum(counts) == 1 else "The most severe is"
    if len(counts) > 1:
        which += f" in {job.name(worst.series_id)},"
    figures = f"{number(worst.peak.value)} where {number(worst.peak.expected)} was expected"
    start = job.place(worst.start, worst.first)
    if worst.first == worst.last:
        return f"{found} in {where}. {which} {job.at(worst.start, worst.first)}, with {figures}."
    end = job.place(worst.end, worst.last)
    return f"{found} in {where}. {which} from {start} to {end}, at worst with {figures}."


def summarize_events(job: Subject[EventResult, SeriesDeviations]) -> str:
    """Say how many of the known events the alarm finds, how often else it is raised, and what drives it."""
    result = job.result
    heaviest = max(job.entries, key=lambda entry: abs(entry.weight or 0))
    if result.events:
        found = sum(event.detected for event in result.events)
        others = sum(not detection.labeled for detection in result.detections)
        summary = (
            f"The alarm finds {found:,} of the {counted(len(result.events), 'known event')}, "
            f"and is raised at {counted(others, 'other time')}."
        )
    else:
        summary = f"The alarm is raised {counted(len(result.detections), 'time')}."
    return sentences(summary, f"{job.name(heaviest.id)} weighs most in it." if len(job.panel) > 1 else None)


def summarize_discords(job: Subject[DiscordResult, SeriesDiscords]) -> str:
    """Say where the stretch starts that is least like any other of its series."""
    oddest_of_each = ((entry.id, entry.discords[0]) for entry in job.entries if entry.discords)
    oddest = max(oddest_of_each, key=lambda pair: pair[1].distance, default=None)
    length = job.steps(job.result.window)
    if oddest is None:
        return f"No stretch of {length} stands out in {job.all_series()}."
    series_id, discord = oddest
    start = f"starts {job.at(discord.time, discord.position)}"
    if len(job.panel) > 1:
        start = f"is in {job.name(series_id)}, and {start}"
    return f"The stretch of {length} that is least like any other in {job.all_series()} {start}."


def summarize_motifs(job: Subject[MotifResult, SeriesMotifs]) -> str:
    """Tell the first shape or pattern that repeats, across the series or in the first that has one."""
    candidates: Iterable[MotifResult | SeriesMotifs] = chain([job.result], job.entries)
    first = next((holder for holder in candidates if holder.motifs or holder.patterns), None)
    if first is None:
        return f"No repeating shape was found in {job.all_series()}."
    if first.motifs:
        motif = first.motifs[0]
        what = f"shape of {job.steps(motif.window)}"
        occurrences = motif.occurrences
    else:
        pattern = (first.patterns or [])[0]
        what = f"pattern of {job.steps(pattern.resolution * len(pattern.word))}, spelt {pattern.word!r},"
        occurrences = pattern.occurrences

    if isinstance(first, MotifResult):
        holders = series_count(len({occurrence.series_id for occurrence in occurrences}))
        return f"A {what} repeats in {holders}, such as {job.name(occurrences[0].series_id)}."
    summary = f"A {what} repeats in {job.name(first.id)}, starting {_starts(job, occurrences)}."
    if len(job.panel) == 1:
        return summary
    count = 1 + sum(bool(entry.motifs or entry.patterns) for entry in job.entries)
    return f"Shapes repeat in {some_of(count, len(job.panel))}. For example: {summary}"


def _starts(job: Subject[MotifResult, SeriesMotifs], occurrences: Sequence[Occurrence]) -> str:
    """Name the first two places, and count the rest."""
    starts = [job.at(occurrence.time, occurrence.position) for occurrence in occurrences[:2]]
    if len(occurrences) > 2:
        return f"{', '.join(starts)} and at {counted(len(occurrences) - 2, 'other place')} that are listed"
    return " and ".join(starts)


def summarize_classifications(job: Subject[ClassificationResult, SeriesClassification]) -> str:
    """Say which labels were given, and how often the method is right where the label is known."""
    result = job.result
    labelled_count = sum(one.labeled_count for one in result.classes)
    predicted_count = sum(one.predicted_count for one in result.classes)
    commonest = max(result.classes, key=lambda one: one.predicted_count)
    given = None
    if predicted_count == 1:
        given = f"The one series without a label was given “{commonest.label}”."
    elif predicted_count:
        given = (
            f"The {predicted_count:,} series without a label were given one. The commonest is "
            f"“{commonest.label}”, for {commonest.predicted_count:,} of them."
        )
    return sentences(
        given,
        f"Tried on the {series_count(labelled_count)} whose label is known, the method is right "
        f"{result.accuracy:.0%} of the time. Always giving the commonest label would be right "
        f"{result.baseline_accuracy:.0%} of the time.",
    )

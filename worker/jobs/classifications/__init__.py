"""`classifications`: prepare each series, learn from the labelled ones, and say how well that went."""

from typing import Any

import numpy as np

from app.schemas.classifications import (
    ClassificationResult,
    ClassificationSpec,
    ClassSummary,
    MiniRocket,
    RuleInduction,
    SeriesClassification,
)
from worker.engine.classify.validation import UNKNOWN
from worker.engine.notes import warn
from worker.jobs.classifications.by_distance import classify_by_distance
from worker.jobs.classifications.by_minirocket import classify_by_minirocket
from worker.jobs.classifications.by_rules import classify_by_rules
from worker.jobs.classifications.labels import Lineup, Verdict
from worker.runtime.job import Job

REHEARSALS: list[dict[str, Any]] = [{}, {"method": {"name": "minirocket"}}]


def run(job: Job[ClassificationSpec]) -> ClassificationResult:
    lineup, verdict = _classify(job)
    _add_entries(job, lineup, verdict)

    classes = _summaries(lineup, verdict)
    sizes = [summary.labeled_count for summary in classes]
    accuracy = verdict.guesses.accuracy(lineup.known)
    baseline = max(sizes) / sum(sizes)
    if lone := [summary.label for summary in classes if summary.labeled_count == 1]:
        warn(
            "rare_class",
            f"{len(lone)} of the classes, such as {lone[0]!r}, have one labelled series, which "
            "cross-validation cannot get right. Label two or more of each for a fair accuracy.",
        )
    elif accuracy <= baseline:
        warn(
            "no_better_than_baseline",
            f"The accuracy is {accuracy:.0%}, and always answering the commonest label gives {baseline:.0%}. "
            "Try `normalize`, another `method` or more labels before trusting the predictions.",
        )
    return ClassificationResult(
        method=verdict.method.model_dump(mode="json"),
        accuracy=accuracy,
        baseline_accuracy=baseline,
        classes=classes,
        scores=verdict.scores,
        rules=verdict.rules,
    )


def _classify(job: Job[ClassificationSpec]) -> tuple[Lineup, Verdict]:
    match method := job.spec.method:
        case MiniRocket():
            return classify_by_minirocket(job, method)
        case RuleInduction():
            return classify_by_rules(job, method)
        case _:
            return classify_by_distance(job, method)


def _add_entries(job: Job[ClassificationSpec], lineup: Lineup, verdict: Verdict) -> None:
    rows = {id: row for row, id in enumerate(lineup.ids)}
    for fields in job.scratch.iterate("entries"):
        if (row := rows.get(fields["id"])) is not None:
            known = int(lineup.known[row])
            predicted = lineup.classes[verdict.guesses.classes[row]]
            fields |= verdict.details(row) | {
                "label": predicted if known == UNKNOWN else lineup.classes[known],
                "labeled": known != UNKNOWN,
                "predicted": predicted,
                "confidence": verdict.guesses.confidences[row],
            }
        job.results.add("series", SeriesClassification(**fields))


def _summaries(lineup: Lineup, verdict: Verdict) -> list[ClassSummary]:
    known = lineup.known
    guessed = verdict.guesses.classes
    labeled, recalled, predicted = (
        np.bincount(classes, minlength=len(lineup.classes)).tolist()
        for classes in (known[known != UNKNOWN], known[known == guessed], guessed[known == UNKNOWN])
    )
    return [
        ClassSummary(
            label=label,
            labeled_count=labeled[c],
            recall=recalled[c] / labeled[c],
            predicted_count=predicted[c],
        )
        for c, label in enumerate(lineup.classes)
    ]

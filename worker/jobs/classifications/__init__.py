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
from worker.jobs.classifications.labels import Examples, Predictions
from worker.jobs.shared.preparation import ENTRIES
from worker.runtime.job import Job

REHEARSALS: list[dict[str, Any]] = [{}, {"method": {"name": "minirocket"}}]


def run(job: Job[ClassificationSpec]) -> ClassificationResult:
    """Predict the label of every series, and measure the accuracy on those that have one.

    Stages: those of the method.
    """
    examples, predictions = _classify(job)
    _add_entries(job, examples, predictions)

    classes = _summaries(examples, predictions)
    sizes = [summary.labeled_count for summary in classes]
    accuracy = predictions.guesses.accuracy(examples.known)
    baseline = max(sizes) / sum(sizes)
    if lone := [summary.label for summary in classes if summary.labeled_count == 1]:
        warn(
            "rare_class",
            f"{len(lone)} of the classes, such as {lone[0]!r}, have one labelled series. The accuracy is "
            "measured by hiding labels, and with that one hidden nothing shows its class. "
            "Label two or more of each for a fair accuracy.",
        )
    elif accuracy <= baseline:
        warn(
            "no_better_than_baseline",
            f"The accuracy is {accuracy:.0%}, and always answering the commonest label gives {baseline:.0%}. "
            "Try `normalize`, another `method` or more labels before trusting the predictions.",
        )
    return ClassificationResult(
        method=predictions.method.model_dump(mode="json"),
        accuracy=accuracy,
        baseline_accuracy=baseline,
        classes=classes,
        scores=predictions.scores,
        rules=predictions.rules,
    )


def _classify(job: Job[ClassificationSpec]) -> tuple[Examples, Predictions]:
    """Run the spec's method.

    Stages: those of the method, which all start by preparing each series.
    """
    match method := job.spec.method:
        case MiniRocket():
            return classify_by_minirocket(job, method)
        case RuleInduction():
            return classify_by_rules(job, method)
        case _:
            return classify_by_distance(job, method)


def _add_entries(job: Job[ClassificationSpec], examples: Examples, predictions: Predictions) -> None:
    """Store an entry for each series of the input, whether it was classified or failed."""
    rows = {id: row for row, id in enumerate(examples.ids)}
    for prepared in job.scratch[ENTRIES]:
        fields: dict[str, object] = dict(prepared)
        if (row := rows.get(prepared["id"])) is not None:
            known = int(examples.known[row])
            predicted = examples.classes[predictions.guesses.classes[row]]
            fields |= {
                "label": predicted if known == UNKNOWN else examples.classes[known],
                "labeled": known != UNKNOWN,
                "predicted": predicted,
                "confidence": predictions.guesses.confidences[row],
                **predictions.evidence(row),
            }
        job.entries.add(SeriesClassification.model_validate(fields))


def _summaries(examples: Examples, predictions: Predictions) -> list[ClassSummary]:
    """Count for each class its labelled series, the share of them recalled, and its predictions."""
    known = examples.known
    guessed = predictions.guesses.classes
    count = len(examples.classes)
    labeled = np.bincount(known[known != UNKNOWN], minlength=count).tolist()
    recalled = np.bincount(known[known == guessed], minlength=count).tolist()
    predicted = np.bincount(guessed[known == UNKNOWN], minlength=count).tolist()
    return [
        ClassSummary(
            label=label,
            labeled_count=labeled[c],
            recall=recalled[c] / labeled[c],
            predicted_count=predicted[c],
        )
        for c, label in enumerate(examples.classes)
    ]

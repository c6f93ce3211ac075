"""Classification by rules: learn them once from all the labelled series, and once more for each fold."""

import math
from typing import NamedTuple

import numpy as np

from app.admission.entities import attribute_text
from app.admission.kinds.classifications import method_seconds
from app.schemas.classifications import ClassificationSpec, ClassRule, RuleCondition, RuleInduction
from app.store.lists import Key, model_key, tuple_key
from worker.engine.arrays import IntArray
from worker.engine.classify.coefficients import Coefficients
from worker.engine.classify.rules import Rule, fitting_rules, learn_rules
from worker.engine.classify.validation import UNKNOWN, Guesses, hide_labels, rounds
from worker.engine.distance.entity import median_length
from worker.jobs.classifications.labels import Examples, Predictions, groups_of, items, prepare_examples
from worker.jobs.shared.distances import usable_entities
from worker.jobs.shared.preparation import ENTRIES
from worker.runtime.job import Job


class _FoldGuesses(NamedTuple):
    """What the rules of one round say of the series whose labels it hid."""

    classes: list[int]
    confidences: list[float]


_LENGTH = Key[int]("length")
"""In `scratch`, once: the length that every series is brought to."""
_GUESSES = tuple_key("guesses", _FoldGuesses)
"""In `scratch`: one for each round. The first learns from every label, and guesses the unlabelled series."""
_RULES = model_key("class_rules", ClassRule)
"""In `scratch`: the rules of the first round."""
_RULE_NUMBERS = Key[IntArray]("rule_numbers")
"""In `scratch`, once: which of those rules each series fits."""


def classify_by_rules(job: Job[ClassificationSpec], method: RuleInduction) -> tuple[Examples, Predictions]:
    """Predict each series' class by if-then rules on its coefficients.

    Stages: the choice of a common length, those of `prepare_examples`, and the learning of each round.
    """
    coefficients = Coefficients(method.basis, job.once(_LENGTH, lambda: _common_length(job)))
    examples = prepare_examples(job, coefficients.prepare)
    n = len(examples.ids)
    hidden = rounds(examples.known, job.rng("folds"))

    def learn(turns: range) -> None:
        x = np.array([item.ravel() for item in items(job, range(n))])
        for turn in turns:
            visible = hide_labels(examples.known, hidden[turn])
            rules = learn_rules(x[visible != UNKNOWN], visible[visible != UNKNOWN], method.max_conditions)
            fitted = fitting_rules(rules, x)
            chosen = [rules[number] for number in fitted[hidden[turn]]]
            guesses = _FoldGuesses([rule.label for rule in chosen], [rule.confidence for rule in chosen])
            job.scratch[_GUESSES].add(guesses)
            if turn == 0:
                names = coefficients.names()
                channels = _channel_names(job)
                for rule in rules:
                    job.scratch[_RULES].add(_describe(rule, examples.classes, names, channels))
                job.scratch[_RULE_NUMBERS].add(fitted)

    labeled = n - len(hidden[0])
    job.spread(
        len(hidden),
        learn,
        method_seconds(method, job.panel, len(job.scratch[ENTRIES]), labeled, len(examples.classes)),
    )
    classes = np.empty(n, np.int64)
    confidences = np.empty(n)
    for rows, guessed in zip(hidden, job.scratch[_GUESSES], strict=True):
        classes[rows] = guessed.classes
        confidences[rows] = guessed.confidences
    fitted = job.scratch[_RULE_NUMBERS].one()
    rules = list(job.scratch[_RULES])
    return examples, Predictions(
        method, Guesses(classes, confidences), lambda row: {"rule": int(fitted[row])}, rules=rules
    )


def _common_length(job: Job[ClassificationSpec]) -> int:
    entities = usable_entities(job.panel, groups_of(job), job.spec.normalize)
    return max(median_length(entities) if entities else 0, 2)


def _channel_names(job: Job[ClassificationSpec]) -> list[str]:
    """List what a rule's sentence adds to say which channel it means. With one channel that is nothing."""
    positions = groups_of(job)[0][1]
    names = [attribute_text(job.panel.attributes[position].get("variable")) for position in positions]
    return [f" in {name or f'channel {c}'}" for c, name in enumerate(names)] if len(names) > 1 else [""]


def _describe(rule: Rule, classes: list[str], names: list[str], channels: list[str]) -> ClassRule:
    """Write a rule as its conditions and as a sentence. `names` are those of one channel's coefficients."""
    conditions = []
    clauses = []
    for column, (low, high) in rule.ranges.items():
        channel, place = divmod(column, len(names))
        limits = {"above": low, "at_most": high}
        finite = {side: limit for side, limit in limits.items() if math.isfinite(limit)}
        conditions.append(
            RuleCondition(
                coefficient=names[place],
                channel=channel,
                above=finite.get("above"),
                at_most=finite.get("at_most"),
            )
        )
        bounds = " and ".join(f"{side.replace('_', ' ')} {limit:.4g}" for side, limit in finite.items())
        clauses.append(f"{names[place]}{channels[channel]} is {bounds}")
    label = classes[rule.label]
    return ClassRule(
        text=f"If {', and '.join(clauses)}, then {label}." if clauses else f"Always {label}.",
        conditions=conditions,
        label=label,
        covered=rule.covered,
        correct=rule.correct,
        confidence=rule.confidence,
    )

"""Classification by rules: learn them once from all the labelled series, and once more for each fold."""

import math

import numpy as np

from app.admission.entities import attribute_text
from app.admission.kinds.classifications import method_seconds
from app.schemas.classifications import ClassificationSpec, ClassRule, RuleCondition, RuleInduction
from worker.engine.classify.coefficients import Coefficients
from worker.engine.classify.rules import Rule, fitting_rules, learn_rules
from worker.engine.classify.validation import UNKNOWN, Guesses, hide_labels, rounds
from worker.engine.distance.entity import median_length
from worker.jobs.classifications.labels import Lineup, Verdict, groups_of, items, line_up
from worker.jobs.shared.distances import usable_entities
from worker.runtime.job import Job


def classify_by_rules(job: Job[ClassificationSpec], method: RuleInduction) -> tuple[Lineup, Verdict]:
    coefficients = Coefficients(method.basis, job.once("length", lambda: _common_length(job)))
    lineup = line_up(job, coefficients.prepare)
    n = len(lineup.ids)
    hidden = rounds(lineup.known, job.rng("folds"))

    def learn(turns: range) -> None:
        x = np.array([item.ravel() for item in items(job, range(n))])
        for turn in turns:
            visible = hide_labels(lineup.known, hidden[turn])
            rules = learn_rules(x[visible != UNKNOWN], visible[visible != UNKNOWN], method.max_conditions)
            fitted = fitting_rules(rules, x)
            chosen = [rules[number] for number in fitted[hidden[turn]]]
            job.scratch.add(
                "guesses", [[rule.label for rule in chosen], [rule.confidence for rule in chosen]]
            )
            if turn == 0:
                names = coefficients.names()
                channels = _channel_names(job)
                described = [_describe(rule, lineup.classes, names, channels).model_dump() for rule in rules]
                job.scratch.add("rules", [described, fitted])

    labeled = n - len(hidden[0])
    job.spread(
        len(hidden),
        learn,
        method_seconds(method, job.panel, job.scratch.count("entries"), labeled, len(lineup.classes)),
    )
    classes = np.empty(n, np.int64)
    confidences = np.empty(n)
    for rows, guessed in zip(hidden, job.scratch.iterate("guesses"), strict=True):
        classes[rows], confidences[rows] = guessed
    described, fitted = job.scratch.one("rules")
    rules = [ClassRule(**rule) for rule in described]
    return lineup, Verdict(
        method, Guesses(classes, confidences), lambda row: {"rule": int(fitted[row])}, rules=rules
    )


def _common_length(job: Job[ClassificationSpec]) -> int:
    entities = usable_entities(job.panel, groups_of(job), job.spec.normalize)
    return max(median_length(entities) if entities else 0, 2)


def _channel_names(job: Job[ClassificationSpec]) -> list[str]:
    """What a sentence adds to say which channel it means."""
    positions = groups_of(job)[0][1]
    names = [attribute_text(job.panel.attributes[position].get("variable")) for position in positions]
    return [f" in {name or f'channel {c}'}" for c, name in enumerate(names)] if len(names) > 1 else [""]


def _describe(rule: Rule, classes: list[str], names: list[str], channels: list[str]) -> ClassRule:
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

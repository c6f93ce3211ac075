"""Admitting a `classifications` job: its labels, and what each method costs."""

import math
from collections.abc import Iterable

from app.admission.distances import pair_seconds
from app.admission.entities import attribute_text, group_series
from app.admission.rules import Cost, Earlier, Rules
from app.admission.sizes import Size
from app.calendar.panel import Panel
from app.limits import MOST_CHANNELS_IN_A_FILTER, MOST_RULE_COEFFICIENTS
from app.schemas.classifications import (
    ClassificationSpec,
    Classifier,
    LabelPropagation,
    MiniRocket,
    NearestNeighbors,
    RuleInduction,
)
from app.schemas.problems import ProblemError

MOST_IN_A_RIDGE_FIT = 4000
"""`minirocket` deals more labelled series than this into shares, as a fit takes the cube of their number."""

_MOST_CLASSES = 1000
_SORTED_PAIR_SECONDS = 2e-8
_SERIES_IN_A_BATCH = 32
_RULE_FITS = 11
"""Rules are learnt for each of ten folds, and once from all the labelled series."""


def given_labels(spec: ClassificationSpec, panel: Panel) -> dict[str, str | None]:
    """Read the label of each series or entity, by id. An entity's may be on any of its channels."""
    labels = {}
    for id, positions in group_series(panel, spec.by_entity).items():
        given = sorted({attribute_text(panel.attributes[i].get("label")) or "" for i in positions} - {""})
        if len(given) > 1:
            detail = f"The series of entity {id!r} are labelled {given[0]!r} and {given[1]!r}. Keep one."
            raise ProblemError("labels_differ", detail)
        labels[id] = given[0] if given else None
    return labels


def classes_of(labels: Iterable[str | None], subject: str = "series") -> list[str]:
    """List the different labels in order, and refuse too few or too many to learn from."""
    classes = sorted({label for label in labels if label is not None})
    if not classes:
        raise ProblemError(
            "no_labels",
            f"No {subject} has a `label` attribute. Attach labels with PUT /v1/datasets/{{id}}/attributes, "
            "or use clusterings to find groups without them.",
        )
    if len(classes) == 1:
        raise ProblemError(
            "single_class",
            f"Every {subject} with a label has {classes[0]!r}, so there is nothing to tell apart. Label "
            "some of another class.",
        )
    if len(classes) > _MOST_CLASSES:
        raise ProblemError(
            "limit_exceeded",
            f"There are {len(classes):,} different labels, and the most is {_MOST_CLASSES:,}. A label names "
            "a class that many series share.",
        )
    return classes


def preparing_seconds(spec: ClassificationSpec, panel: Panel) -> float:
    """Estimate the work on each series alone, much of which is done once for all of an entity's channels."""
    each = 4e-5 if spec.by_entity else 1e-4
    return each * len(panel) + 2e-7 * panel.point_count


def method_seconds(method: Classifier, panel: Panel, count: int, labeled: int, classes: int) -> float:
    """Estimate the whole method for `count` series or entities, of which `labeled` have labels."""
    match method:
        case NearestNeighbors():
            return count * row_seconds(method, panel, count, labeled)
        case LabelPropagation():
            return count * row_seconds(method, panel, count, count) + classes * (0.05 + 3e-4 * count)
        case RuleInduction():
            coefficients = min(float(panel.lengths.mean()), MOST_RULE_COEFFICIENTS) * len(panel) / count
            one_condition = 1e-3 + labeled * coefficients * (6e-8 + 1e-8 * classes)
            return _RULE_FITS * method.max_conditions * one_condition
        case MiniRocket():
            shares = math.ceil(labeled / MOST_IN_A_RIDGE_FIT)
            transformed = max(count + labeled if shares > 1 else count, _SERIES_IN_A_BATCH)
            fitting = shares * ridge_seconds(method, min(labeled, MOST_IN_A_RIDGE_FIT), classes)
            return transformed * transform_seconds(method, panel, count) + fitting


def row_seconds(method: NearestNeighbors | LabelPropagation, panel: Panel, count: int, columns: int) -> float:
    """Estimate comparing one of the `count` series or entities with `columns` others."""
    pair = pair_seconds(method.distance, float(panel.lengths.mean()), len(panel) // count)
    return columns * (pair + _SORTED_PAIR_SECONDS)


def transform_seconds(method: MiniRocket, panel: Panel, count: int) -> float:
    """Estimate computing the features of one of the `count` series or entities."""
    channels = min(len(panel) / count, MOST_CHANNELS_IN_A_FILTER)
    return (method.features + 2000 * channels) * (20 + float(panel.lengths.mean())) * 8e-11


def ridge_seconds(method: MiniRocket, labeled: int, classes: int) -> float:
    """Estimate one ridge regression: the Gram matrix, its eigenvectors, and each penalty's errors."""
    scaling = 1e-8 * labeled * method.features
    return scaling + 3e-11 * labeled**2 * (method.features + 5 * labeled + 60 * classes)


def _minirocket_bytes(method: MiniRocket, panel: Panel, count: int, labeled: int, classes: int) -> float:
    """Estimate the memory of one fit, and of a batch of series that are all as long as the longest."""
    fitted = min(labeled, MOST_IN_A_RIDGE_FIT)
    fitting = method.features * (4 * fitted + 24 * classes) + 32 * fitted**2
    batch_point = 8 * _SERIES_IN_A_BATCH * len(panel) / count
    return fitting + (3000 + 10 * batch_point) * float(panel.lengths.max())


def _check(spec: ClassificationSpec, panel: Panel, earlier: Earlier) -> None:
    labels = given_labels(spec, panel)
    classes_of(labels.values())
    # Only labelled series vote, but all series are in the graph that labels spread along.
    if isinstance(spec.method, NearestNeighbors):
        labeled = sum(label is not None for label in labels.values())
        _check_neighbors(spec.method.neighbors, labeled, "labelled series")
    elif isinstance(spec.method, LabelPropagation):
        _check_neighbors(spec.method.neighbors, len(labels), "series")


def _check_neighbors(neighbors: int | None, among: int, noun: str) -> None:
    if neighbors is not None and neighbors >= among:
        detail = f"`neighbors` is {neighbors}, but there are {among} {noun}. Give {among - 1} or less."
        raise ProblemError("too_few_series", detail, pointer="/method/neighbors")


def _cost(spec: ClassificationSpec, panel: Panel, earlier: Earlier) -> Cost:
    labels = given_labels(spec, panel)
    given = [label for label in labels.values() if label is not None]
    count = len(labels)
    classes = len(set(given))
    seconds = preparing_seconds(spec, panel) + method_seconds(spec.method, panel, count, len(given), classes)
    memory = 60.0 * panel.point_count + count * (5000 + 16 * classes)
    if isinstance(spec.method, MiniRocket):
        memory += _minirocket_bytes(spec.method, panel, count, len(given), classes)
        return Cost(seconds, memory, "Use fewer or shorter series, or fewer features.")
    return Cost(seconds, memory, "Use the method minirocket, fewer series, a radius or a quicker distance.")


def _result_size(spec: ClassificationSpec, panel: Panel, earlier: Earlier) -> Size:
    count = len(group_series(panel, by_entity=True)) if spec.by_entity else len(panel)
    return Size(text=150) * count


RULES = Rules(check=_check, cost=_cost, result_size=_result_size)

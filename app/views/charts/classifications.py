"""The series of each class, and how well the labels were learnt."""

from collections import defaultdict

import numpy as np

from app.views.charts.canvas import Canvas
from app.views.charts.groups import MOST_GROUPS, Group, first_channels, group_panels
from app.views.charts.marks import DASHED, Spec, axis, bars, marks, panel, whole_axis
from app.views.charts.subject import Subject, View
from app.views.charts.theme import BLUE, color_of
from app.views.charts.thinning import largest

_MOST_BARS = 40


def _classes(subject: Subject, canvas: Canvas) -> Spec:
    members = _members(subject, canvas)
    classes = subject.result["classes"]
    kinds = [(True, "labelled"), (False, "given this label")]
    kinds = [kind for kind in kinds if any(labeled == kind[0] for _, labeled in members)]
    shown = _largest_classes(subject, MOST_GROUPS // len(kinds), canvas)
    groups = [
        Group(f"Class “{classes[at]['label']}”: {len(own):,} {name}", color_of(at), np.array(own))
        for at in shown
        for labeled, name in kinds
        if (own := members.get((classes[at]["label"], labeled)))
    ]
    panels, columns = group_panels(subject.panel, groups, subject.spec["normalize"], canvas)
    return canvas.chart("The series of each class", _about(subject), panels, columns=columns)


def _member(subject: Subject, canvas: Canvas) -> Spec:
    entry = subject.entry(canvas)
    positions = first_channels(subject, canvas)
    label = entry["label"]
    labels = [one["label"] for one in subject.result["classes"]]
    known = np.array(_members(subject, canvas)[label, True])
    group = Group(f"Class “{label}”: {len(known):,} labelled", color_of(labels.index(label)), known)
    panels, _ = group_panels(
        subject.panel, [group], subject.spec["normalize"], canvas, positions[entry["id"]]
    )
    about = f"It came with this label, and cross-validation says “{entry['predicted']}”"
    about = about if entry["labeled"] else "It was given this label"
    about += f", with a confidence of {entry['confidence']:.2f}. It is the dark line."
    return canvas.chart(f"“{entry['id']}” in its class", about, panels)


def _accuracy(subject: Subject, canvas: Canvas) -> Spec:
    result = subject.result
    shown = _largest_classes(subject, _MOST_BARS, canvas)
    classes = [result["classes"][at] for at in shown]
    panels = [
        bars(
            [one["label"] for one in classes],
            [100 * one["recall"] for one in classes],
            [
                f"{round(one['recall'] * one['labeled_count']):,} of {one['labeled_count']:,}"
                for one in classes
            ],
            [color_of(at) for at in shown],
            measure="Percent of the labelled series",
            width=canvas.width,
            title="Given their own label back",
            most=100,
        )
    ]
    if len(result["scores"]) > 1:
        x, y = ([score[part] for score in result["scores"]] for part in ("neighbors", "accuracy"))
        layers = [
            marks("rule", DASHED, x=result["method"]["neighbors"]),
            marks("line", {"color": BLUE}, x=x, y=y),
            marks("point", {"color": BLUE, "size": 50}, {"x": "Neighbours", "y": "Accuracy"}, x=x, y=y),
        ]
        axes = whole_axis("Neighbours", min(x), max(x)), axis(None, (0, 1), format=".0%")
        panels.append(panel(layers, *axes, canvas.width, 150, "Accuracy by neighbours"))
    return canvas.chart("How well the labels were learnt", _about(subject), panels)


def _members(subject: Subject, canvas: Canvas) -> dict[tuple[str, bool], list[int]]:
    """Positions in the panel, by label and by whether it was given."""
    positions = first_channels(subject, canvas)
    members = defaultdict(list)
    for entry in subject.entries():
        members[entry["label"], entry["labeled"]].append(positions[entry["id"]])
    return members


def _largest_classes(subject: Subject, most: int, canvas: Canvas) -> list[int]:
    sizes = np.array([one["labeled_count"] + one["predicted_count"] for one in subject.result["classes"]])
    if len(sizes) > most:
        canvas.thinned(f"these are the {most} largest of the {len(sizes):,} classes")
    return list(largest(sizes, most).tolist())


def _about(subject: Subject) -> str:
    result = subject.result
    return (
        f"{result['method']['name'].replace('_', ' ').capitalize()}: {result['accuracy']:.0%} right in "
        f"cross-validation, against {result['baseline_accuracy']:.0%} for the commonest label."
    )


VIEWS = [
    View("classes", "Each class's series", _classes, exists=lambda subject: subject.has_values),
    View("accuracy", "Accuracy", _accuracy),
    View("member", "One series in its class", _member, per_series=True, exists=lambda s: s.has_values),
]

"""The series of each class, and how well the labels were learnt."""

from collections import defaultdict

import numpy as np

from app.views.charts.canvas import Canvas
from app.views.charts.groups import MOST_GROUPS, Group, first_channels, group_panels
from app.views.charts.marks import DASHED, Spec, axis, bars, dotted_line, integer_axis, marks, panel
from app.views.charts.subject import Subject, View
from app.views.charts.theme import color_of
from app.views.charts.thinning import largest

_MOST_BARS = 40


def _draw_classes(subject: Subject, canvas: Canvas) -> Spec:
    """Draw a panel of each class's labelled series, and one of those that were given its label."""
    members = _members(subject, canvas)
    classes = subject.result["classes"]
    kinds = [(True, "labelled"), (False, "assigned")]
    kinds = [kind for kind in kinds if any(labeled == kind[0] for _, labeled in members)]
    shown = _largest_classes(subject, MOST_GROUPS // len(kinds), canvas)
    groups = []
    for at in shown:
        label = classes[at]["label"]
        for labeled, name in kinds:
            if own := members.get((label, labeled)):
                groups.append(Group(f"“{label}”: {len(own):,} {name}", color_of(at), np.array(own)))
    panels, columns = group_panels(subject.panel, groups, subject.spec["normalize"], canvas)
    return canvas.chart("The series of each class", _subtitle(subject), panels, columns=columns)


def _draw_member(subject: Subject, canvas: Canvas) -> Spec:
    """Draw one series over the labelled series of its class."""
    entry = subject.entry(canvas)
    positions = first_channels(subject, canvas)
    label = entry["label"]
    labels = [one["label"] for one in subject.result["classes"]]
    known = np.array(_members(subject, canvas)[label, True])
    group = Group(f"Class “{label}”: {len(known):,} labelled", color_of(labels.index(label)), known)
    panels, _ = group_panels(
        subject.panel, [group], subject.spec["normalize"], canvas, positions[entry["id"]]
    )
    canvas.note("The series itself is the dark line.")
    verdict = "It was given this label"
    if entry["labeled"]:
        verdict = f"It came with this label. Without it, it would get “{entry['predicted']}”"
    subtitle = f"{verdict}, with a confidence of {entry['confidence']:.0%}."
    return canvas.chart(f"{canvas.quoted(entry['id'])} in its class", subtitle, panels)


def _draw_accuracy(subject: Subject, canvas: Canvas) -> Spec:
    """Draw how many of each class got their own label back, and the accuracy by number of neighbours."""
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
        x = [score["neighbors"] for score in result["scores"]]
        y = [score["accuracy"] for score in result["scores"]]
        layers = [
            marks("rule", DASHED, x=result["method"]["neighbors"]),
            *dotted_line(x, y, {"x": "Neighbours", "y": "Accuracy"}),
        ]
        axes = integer_axis("Neighbours", min(x), max(x)), axis(None, (0, 1), format=".0%")
        panels.append(panel(layers, *axes, canvas.width, 150, "Accuracy by neighbours"))
    return canvas.chart("How well the labels were learnt", _subtitle(subject), panels)


def _members(subject: Subject, canvas: Canvas) -> dict[tuple[str, bool], list[int]]:
    """List the series' positions in the panel, by their label and by whether they came with it."""
    positions = first_channels(subject, canvas)
    members = defaultdict(list)
    for entry in subject.entries():
        members[entry["label"], entry["labeled"]].append(positions[entry["id"]])
    return members


def _largest_classes(subject: Subject, most: int, canvas: Canvas) -> list[int]:
    """Pick up to `most` of the result's classes, by their position there."""
    sizes = np.array([one["labeled_count"] + one["predicted_count"] for one in subject.result["classes"]])
    if len(sizes) > most:
        canvas.thinned(f"these are the {most} largest of the {len(sizes):,} classes")
    return list(largest(sizes, most).tolist())


def _subtitle(subject: Subject) -> str:
    result = subject.result
    return (
        f"{result['accuracy']:.0%} right on the labelled series, against "
        f"{result['baseline_accuracy']:.0%} for the commonest label."
    )


VIEWS = [
    View("classes", "Each class's series", _draw_classes, exists=lambda subject: subject.has_values),
    View("accuracy", "Accuracy", _draw_accuracy),
    View("member", "One series in its class", _draw_member, per_series=True, exists=lambda s: s.has_values),
]

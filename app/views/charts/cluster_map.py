"""Where the series of each cluster lie."""

import math

import numpy as np

from app.store.clusterings import PLACES
from app.views.charts.canvas import Canvas
from app.views.charts.cut import Cut
from app.views.charts.marks import Spec, axis, marks, panel
from app.views.charts.subject import Subject
from app.views.charts.theme import color_of, shape_of
from app.views.charts.thinning import Numbers, evenly

_MOST_PLACES = 4000
_AXES = {("lon", "lat"): ("Longitude", "Latitude"), ("x", "y"): ("x", "y")}


def has_places(subject: Subject) -> bool:
    return bool(subject.stored.results[PLACES] and not np.isnan(_coordinates(subject)[1]).all())


def cluster_map(subject: Subject, canvas: Canvas) -> Spec:
    cut, (names, points) = Cut(subject, canvas), _coordinates(subject)
    placed = cut.order[~np.isnan(points[cut.order, 0])]
    if len(placed) < len(points):
        canvas.note(f"{len(points) - len(placed):,} series have no place.")
    shown = placed[evenly(len(placed), _MOST_PLACES)]
    if len(shown) < len(placed):
        # Each cluster keeps a place, however small it is.
        shown = np.union1d(shown, placed[np.unique(cut.labels[placed], return_index=True)[1]])
        canvas.thinned(f"{len(shown):,} of the {len(placed):,} places are drawn")
    shown = np.sort(shown)
    x, y = points[shown].T
    labels = [cut.numbers[label] for label in cut.labels[shown].tolist()]

    # A step east is as long on the page as a step north.
    east = max(math.cos(math.radians((y.min() + y.max()) / 2)), 0.1) if names[0] == "lon" else 1
    across = 1.06 * np.ptp(x) * east
    up = 1.06 * np.ptp(y)
    width = canvas.width - 16
    per_pixel = max(across / width, up / min(0.85 * width, 900)) or 1 / width
    height = max(up / per_pixel, 160)
    halves = (per_pixel * width / east / 2, per_pixel * height / 2)
    axes = [
        axis(title, ((middle := (along.min() + along.max()) / 2) - half, middle + half))
        for title, along, half in zip(_AXES[names], (x, y), halves, strict=True)
    ]
    dots = marks(
        "point",
        {"size": float(np.clip(width * height / 6 / len(shown), 8, 90)), "opacity": 0.9},
        {"id": "Series", "cluster": "Cluster"},
        x=x,
        y=y,
        color=[color_of(label) for label in labels],
        shape=[shape_of(label) for label in labels],
        id=[cut.ids[at] for at in shown],
        cluster=labels,
    )
    figure = panel([dots], axes[0], axes[1], width, height)
    return canvas.chart("Where the clusters lie", cut.about, [figure], cut.legend(shaped=True))


def _coordinates(subject: Subject) -> tuple[tuple[str, str], Numbers]:
    """By whichever pair of attributes more series have, with NaN for the others."""
    places = subject.stored.results[PLACES].one()
    found = {}
    for names in _AXES:
        pairs = ([place.get(name) for name in names] for place in places)
        found[names] = np.array(
            [pair if {*map(type, pair)} <= {int, float} else [np.nan] * 2 for pair in pairs], np.float64
        )
    return min(found.items(), key=lambda item: np.count_nonzero(np.isnan(item[1])))

"""Where the series of each cluster lie."""

import math

import numpy as np

from app.store.clusterings import PLACES
from app.views.charts.canvas import Canvas
from app.views.charts.cut import Cut
from app.views.charts.marks import Spec, axis, marks, panel
from app.views.charts.subject import Subject
from app.views.charts.theme import color_of, shape_of
from app.views.charts.thinning import Numbers, Positions, evenly_spaced

_MOST_PLACES = 4000
_MARGIN = 1.06
_SHORTEST = 160
_TALLEST = 560
_AXES = {("lon", "lat"): ("Longitude", "Latitude"), ("x", "y"): ("x", "y")}


def has_places(subject: Subject) -> bool:
    """Tell whether any of the clustered series has a pair of coordinates."""
    return bool(subject.stored.results[PLACES] and not np.isnan(_coordinates(subject)[1]).all())


def draw_map(subject: Subject, canvas: Canvas) -> Spec:
    """Draw a dot where each series lies, in its cluster's colour and shape."""
    cut = Cut(subject, canvas)
    attributes, points = _coordinates(subject)
    shown = _shown_series(cut, points, canvas)
    x, y = points[shown].T
    numbers = [cut.numbers[label] for label in cut.labels[shown].tolist()]
    width = canvas.width - 16
    x_domain, y_domain, height = _true_to_scale(x, y, width, in_degrees=attributes == ("lon", "lat"))
    dots = marks(
        "point",
        {"size": float(np.clip(width * height / 6 / len(shown), 8, 90)), "opacity": 0.9},
        {"id": "Series", "cluster": "Group"},
        x=x,
        y=y,
        color=[color_of(number) for number in numbers],
        shape=[shape_of(number) for number in numbers],
        id=[canvas.name(cut.ids[at]) for at in shown],
        cluster=numbers,
    )
    x_title, y_title = _AXES[attributes]
    figure = panel([dots], axis(x_title, x_domain), axis(y_title, y_domain), width, height)
    return canvas.chart("Where the groups lie", cut.subtitle, [figure], cut.legend(shaped=True))


def _shown_series(cut: Cut, points: Numbers, canvas: Canvas) -> Positions:
    """Pick the series that get a dot: those with a place, or a sample of very many."""
    placed = cut.order[~np.isnan(points[cut.order, 0])]
    if len(placed) < len(points):
        canvas.note(f"{len(points) - len(placed):,} series have no place.")
    shown = placed[evenly_spaced(len(placed), _MOST_PLACES)]
    if len(shown) < len(placed):
        # Each cluster keeps a place, however small it is.
        shown = np.union1d(shown, placed[np.unique(cut.labels[placed], return_index=True)[1]])
        canvas.thinned(f"{len(shown):,} of the {len(placed):,} places are drawn")
    return np.sort(shown)


def _true_to_scale(
    x: Numbers, y: Numbers, width: float, in_degrees: bool
) -> tuple[list[float], list[float], float]:
    """Choose the domains of x and y, and a height, that make a step east as long as a step north."""
    middle_x = (x.min() + x.max()) / 2
    middle_y = (y.min() + y.max()) / 2
    east = max(math.cos(math.radians(middle_y)), 0.1) if in_degrees else 1
    across = _MARGIN * np.ptp(x) * east
    up = _MARGIN * np.ptp(y)
    per_pixel = max(across / width, up / min(0.85 * width, _TALLEST)) or 1 / width
    height = max(up / per_pixel, _SHORTEST)
    half_x = per_pixel * width / east / 2
    half_y = per_pixel * height / 2
    return [middle_x - half_x, middle_x + half_x], [middle_y - half_y, middle_y + half_y], height


def _coordinates(subject: Subject) -> tuple[tuple[str, str], Numbers]:
    """Return the pair of attributes that more series have, and a row of them for each series, or of NaN."""
    places = subject.stored.results[PLACES].one()
    found = {}
    for attributes in _AXES:
        points = np.full((len(places), 2), np.nan)
        for row, place in enumerate(places):
            pair = [place.get(name) for name in attributes]
            if all(type(value) in (int, float) for value in pair):
                points[row] = pair
        found[attributes] = points
    return min(found.items(), key=lambda item: np.count_nonzero(np.isnan(item[1])))

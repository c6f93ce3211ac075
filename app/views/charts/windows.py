"""Discords and motifs: stretches marked on a series, and their shapes close up."""

from collections.abc import Sequence
from functools import partial
from typing import TypeVar

import numpy as np

from app.calendar.panel import Series
from app.views.charts.canvas import Canvas
from app.views.charts.groups import rescaled
from app.views.charts.marks import Spec, axis, bars, extent, joined, marks, panel, row_names, rows_axis
from app.views.charts.subject import Entry, Subject, View
from app.views.charts.text import shortened
from app.views.charts.theme import BLUE, BOX, FAINT, INK, MUTED, PALETTE, color_of
from app.views.charts.thinning import Numbers, Positions
from app.views.charts.time_axis import places
from app.words import counted, number

_MOST_MARKED = len(PALETTE)
_MOST_PLACES = 200
_MOST_SHAPES = 6
_MOST_OVERLAID = 12
_MOST_BARS = 25
_LANE_HEIGHT = 18
_Item = TypeVar("_Item")


def _discords(subject: Subject, canvas: Canvas) -> Spec:
    entry = subject.entry(canvas)
    window = subject.result["window"]
    series = subject.series(entry["id"], canvas)
    found = _first(entry["discords"], _MOST_MARKED, "discords", canvas)
    layers = canvas.line(series.timeline, series.values, color=FAINT)
    legend = []
    numbered: list[int] = []
    for rank, discord in enumerate(found):
        first = discord["position"]
        color = color_of(rank)
        name = f"Discord {rank + 1}"
        x, x2 = places(series.timeline, [first, first + window - 1])
        tips = {"when": name, "distance": "Distance"}
        shade = {"color": color, "opacity": 0.14, "stroke": color, "strokeWidth": 1}
        layers.insert(0, marks("rect", shade, tips, x=x, x2=x2, distance=discord["distance"]))
        layers += canvas.line(
            series.timeline,
            series.values[first : first + window],
            "Value",
            first,
            color=color,
            most=canvas.width / 2,
        )
        # Where two numbers would collide, the odder discord keeps its own.
        if all(abs(first - other) * canvas.width > 10 * len(series.values) for other in numbered):
            layers.append(marks("text", {"y": -8, "fontWeight": "bold"}, x=(x + x2) / 2, text=str(rank + 1)))
            numbered.append(first)
        legend.append((f"{rank + 1}: distance {number(discord['distance'])}", color, BOX))
    panels = [canvas.over_time(layers, 240)]
    if entry["profile"]:
        profile = canvas.line(series.timeline, entry["profile"], "Distance", color=MUTED)
        title = "Distance from the window that starts here to its match"
        panels.append(canvas.over_time(profile, 120, title, y=axis(zero=True), span=extent(layers, "x")))
    about = (
        f"{counted(len(entry['discords']), 'stretch', 'stretches')} of {window:,} points, the oddest first."
    )
    return canvas.chart(f"Discords of “{entry['id']}”", about, panels, legend)


def _discord_shapes(subject: Subject, canvas: Canvas) -> Spec:
    entry = subject.entry(canvas)
    window = subject.result["window"]
    series = subject.series(entry["id"], canvas)
    shapes = []
    for rank, discord in enumerate(_first(entry["discords"], _MOST_SHAPES, "discords", canvas), 1):
        own, match = (series.values[discord[at] :][:window] for at in ("position", "neighbor_position"))
        shapes.append((f"Discord {rank}", _when(discord), own, [match]))
    about = "Each discord is in colour, over the match that it was measured against."
    return _close_ups(f"Discords of “{entry['id']}”, close up", about, shapes, subject, canvas)


def _occurrences(subject: Subject, canvas: Canvas) -> Spec:
    """The series, over a lane for each motif or pattern."""
    entry = subject.entry(canvas, default=_leading_series(subject))
    series = subject.series(entry["id"], canvas)
    holder = subject.result if _is_across(subject) else entry
    noun = "pattern" if _has_patterns(subject) else "motif"
    repeats = _first(holder[f"{noun}s"] or [], _MOST_MARKED, f"{noun}s", canvas)
    line = canvas.line(series.timeline, series.values, color=FAINT if repeats else INK)
    span = extent(line, "x")
    names = []
    lanes = []
    for rank, repeat in enumerate(repeats):
        own = [one["position"] for one in repeat["occurrences"] if one["series_id"] == series.id]
        starts = np.array(_first(own, _MOST_PLACES, f"places of a {noun}", canvas), np.int64)
        length = repeat["window"] if noun == "motif" else repeat["resolution"] * len(repeat["word"])
        names.append(f"Motif {rank + 1}" if noun == "motif" else _pattern_name(repeat))
        x, x2 = (
            places(series.timeline, at)
            for at in (starts, np.minimum(starts + length, len(series.values)) - 1)
        )
        style = {"color": color_of(rank), "stroke": color_of(rank), "strokeWidth": 1, "fillOpacity": 0.6}
        lanes.append(marks("rect", style, {"when": "From"}, x=x, x2=x2, y=rank - 0.3, y2=rank + 0.3))
        # Patterns overlap each other, so only the first is traced on the series.
        if noun == "motif" or rank == 0:
            line += _traced(series, starts, length, color_of(rank), canvas)
    panels = [canvas.over_time(line, 240, labeled=not repeats)]
    if repeats:
        lanes.append(row_names(names, canvas.width / 4))
        panels.append(canvas.over_time(lanes, _LANE_HEIGHT * len(names), y=rows_axis(len(names)), span=span))
    where = "across the series" if _is_across(subject) else "within this series"
    about = f"{counted(len(holder[f'{noun}s'] or []), noun)} {where}."
    if noun == "pattern" and subject.spec["method"]["max_gap"]:
        about += " A bar is as long as its pattern would be with no gaps."
    return canvas.chart(f"What repeats in “{entry['id']}”", about, panels)


def _traced(series: Series, starts: Positions, length: int, color: str, canvas: Canvas) -> list[Spec]:
    values = np.full(len(series.values), np.nan)
    for start in starts:
        values[start : start + length] = series.values[start : start + length]
    return canvas.line(series.timeline, values, color=color)[:2]


def _motif_shapes(subject: Subject, canvas: Canvas) -> Spec:
    holder = subject.result if _is_across(subject) else subject.entry(canvas)
    read: dict[str, Series] = {}
    shapes = []
    for rank, motif in enumerate(_first(holder["motifs"] or [], _MOST_SHAPES, "motifs", canvas), 1):
        others = []
        for one in _first(motif["occurrences"], _MOST_OVERLAID, "occurrences of a motif", canvas)[1:]:
            if one["series_id"] not in read:
                read = {one["series_id"]: subject.series(one["series_id"], canvas)}
            others.append(read[one["series_id"]].values[one["position"] :][: motif["window"]].copy())
        own = motif["occurrences"][0]
        times = counted(len(motif["occurrences"]), "time")
        where = f"“{own['series_id']}”, " * _is_across(subject) + _when(own)
        shapes.append((f"Motif {rank}, seen {times}", where, np.array(motif["values"]), others))
    title = (
        "Shapes that the series share" if _is_across(subject) else f"Shapes that repeat in “{holder['id']}”"
    )
    return _close_ups(title, "Each motif is in colour, over its other occurrences.", shapes, subject, canvas)


def _close_ups(
    title: str,
    about: str,
    shapes: Sequence[tuple[str, str, Numbers, list[Numbers]]],
    subject: Subject,
    canvas: Canvas,
) -> Spec:
    """For each of `shapes`, a panel with its title and place, its own window, and others behind that."""
    if not shapes:
        return canvas.empty(title, "None was found.")
    method, (columns, width), panels = subject.spec["normalize"], canvas.grid(len(shapes)), []
    for rank, (name, where, own, others) in enumerate(shapes):
        lines = []
        for path, values in enumerate([*others, own]):
            x, y = canvas.thin(np.arange(float(len(values))), rescaled(values, method), width)
            style = (
                {"color": color_of(rank), "strokeWidth": 2.2}
                if values is own
                else {"color": FAINT, "strokeWidth": 1}
            )
            lines.append(marks("line", style, x=x, y=y, path=path))
        x_axis = axis("Steps from its start", (0, len(own) - 1), format=",d", tickMinStep=1)
        panels.append(panel(joined(lines[:-1]) + lines[-1:], x_axis, axis(), width, 150, name))
        panels[-1]["title"]["subtitle"] = shortened(where, width)
    return canvas.chart(title, about + " They are z-normalised." * (method == "z"), panels, columns=columns)


def _patterns(subject: Subject, canvas: Canvas) -> Spec:
    holder = subject.result if _is_across(subject) else subject.entry(canvas)
    title = (
        "Patterns that the series share" if _is_across(subject) else f"Frequent patterns of “{holder['id']}”"
    )
    if not (patterns := _first(holder["patterns"] or [], _MOST_BARS, "patterns", canvas)):
        return canvas.empty(title, "None was found.")
    figure = bars(
        [_pattern_name(pattern) for pattern in patterns],
        [100 * pattern["share"] for pattern in patterns],
        [f"{pattern['share']:.0%} ({pattern['support']:,})" for pattern in patterns],
        BLUE,
        measure=f"Percent of the {'series' if _is_across(subject) else 'places'}",
        width=canvas.width,
    )
    about = f"{holder['pattern_count']:,} are frequent. The lowest letter is a; ×n means n points a letter."
    return canvas.chart(title, about, [figure])


def _first(items: list[_Item], most: int, noun: str, canvas: Canvas) -> list[_Item]:
    if len(items) > most:
        canvas.thinned(f"only the first {most} {noun} are drawn")
    return items[:most]


def _when(place: Entry) -> str:
    return str(place["time"] or f"position {place['position']:,}").replace("T", " ")


def _pattern_name(pattern: Entry) -> str:
    return f"{pattern['word']} ×{pattern['resolution']:,}"


def _leading_series(subject: Subject) -> str | None:
    """Across series, the one that holds the first motif or pattern."""
    repeats = subject.result["motifs"] or subject.result["patterns"]
    return repeats[0]["occurrences"][0]["series_id"] if repeats else None


def _is_across(subject: Subject) -> bool:
    return bool(subject.spec["scope"] == "across")


def _has_patterns(subject: Subject) -> bool:
    return bool(subject.spec["method"]["name"] == "patterns")


def _is(across: bool, patterns: bool, subject: Subject) -> bool:
    return (_is_across(subject), _has_patterns(subject)) == (across, patterns)


DISCORD_VIEWS = [
    View("discords", "Discords", _discords, per_series=True),
    View("shapes", "Close up", _discord_shapes, per_series=True, exists=lambda subject: subject.has_values),
]
MOTIF_VIEWS = [
    View("shapes", "Shapes", _motif_shapes, exists=partial(_is, True, False)),
    View("patterns", "Patterns", _patterns, exists=partial(_is, True, True)),
    View("occurrences", "Where they occur", _occurrences, per_series=True),
    View("shapes", "Shapes", _motif_shapes, per_series=True, exists=partial(_is, False, False)),
    View("patterns", "Patterns", _patterns, per_series=True, exists=partial(_is, False, True)),
]

"""What repeats in series: where motifs and patterns occur, the motifs' shapes, and the patterns' shares."""

from functools import lru_cache, partial

import numpy as np

from app.calendar.panel import Series
from app.views.charts.canvas import Canvas
from app.views.charts.marks import Spec, bars, extent, marks, row_names, rows_axis
from app.views.charts.subject import Entry, Subject, View
from app.views.charts.theme import BLUE, FAINT, INK, MOST_NAMED_COLORS, color_of
from app.views.charts.thinning import Numbers, Positions
from app.views.charts.time_axis import x_of
from app.views.charts.windows import MOST_CLOSE_UPS, CloseUp, close_ups, first_few, start_of
from app.words import counted

_MOST_OCCURRENCES = 200
_MOST_OVERLAID = 12
_MOST_BARS = 25
_ROW_HEIGHT = 18


def _draw_occurrences(subject: Subject, canvas: Canvas) -> Spec:
    """Draw a series over a row for each motif or pattern, with a bar wherever that occurs."""
    entry = subject.entry(canvas, default=_series_of_first_repeat(subject))
    series = subject.series(entry["id"], canvas)
    noun = "pattern" if _has_patterns(subject) else "motif"
    found = (subject.result if _is_across(subject) else entry)[f"{noun}s"] or []
    repeats = first_few(found, MOST_NAMED_COLORS, f"{noun}s", canvas)
    line = canvas.line(series.timeline, series.values, color=FAINT if repeats else INK)
    span = extent(line, "x")
    names = []
    rows = []
    for rank, repeat in enumerate(repeats):
        own = [one["position"] for one in repeat["occurrences"] if one["series_id"] == series.id]
        starts = np.array(first_few(own, _MOST_OCCURRENCES, f"places of a {noun}", canvas), np.int64)
        if noun == "motif":
            names.append(f"Motif {rank + 1}")
            length = repeat["window"]
        else:
            names.append(_pattern_name(repeat))
            length = repeat["resolution"] * len(repeat["word"])
        rows.append(_occurrence_bars(series, starts, length, rank))
        # Patterns overlap each other, so only the first is traced on the series.
        if noun == "motif" or rank == 0:
            line += _traced(series, starts, length, color_of(rank), canvas)
    panels = [canvas.over_time(line, 240, labeled=not repeats)]
    if repeats:
        rows.append(row_names(names, canvas.width / 4))
        panels.append(canvas.over_time(rows, _ROW_HEIGHT * len(names), y=rows_axis(len(names)), span=span))
    if noun == "pattern" and subject.spec["method"]["max_gap"]:
        canvas.note("A bar is as long as its pattern would be with no gaps.")
    where = "across the series" if _is_across(subject) else "within this series"
    subtitle = f"{counted(len(found), noun)} {where}."
    return canvas.chart(f"What repeats in {canvas.quoted(entry['id'])}", subtitle, panels)


def _occurrence_bars(series: Series, starts: Positions, length: int, row: int) -> Spec:
    x = x_of(series.timeline, starts)
    x2 = x_of(series.timeline, np.minimum(starts + length, len(series.values)) - 1)
    style = {"color": color_of(row), "stroke": color_of(row), "strokeWidth": 1, "fillOpacity": 0.6}
    return marks("rect", style, {"when": "From"}, x=x, x2=x2, y=row - 0.3, y2=row + 0.3)


def _traced(series: Series, starts: Positions, length: int, color: str, canvas: Canvas) -> list[Spec]:
    """Draw some windows of a series again in colour, without tooltips of their own."""
    values = np.full(len(series.values), np.nan)
    for start in starts:
        values[start : start + length] = series.values[start : start + length]
    line, lone_points, _ = canvas.line(series.timeline, values, color=color)
    return [line, lone_points]


def _draw_shapes(subject: Subject, canvas: Canvas) -> Spec:
    """Draw each motif close up, over its other occurrences."""
    is_across = _is_across(subject)
    holder = subject.result if is_across else subject.entry(canvas)

    @lru_cache(maxsize=1)
    def values_of(id: str) -> Numbers:
        return subject.series(id, canvas).values

    shapes = []
    for rank, motif in enumerate(first_few(holder["motifs"] or [], MOST_CLOSE_UPS, "motifs", canvas), 1):
        first, *later = first_few(motif["occurrences"], _MOST_OVERLAID, "occurrences of a motif", canvas)
        # Copies, so that no long series is held for the sake of a window.
        others = [values_of(one["series_id"])[one["position"] :][: motif["window"]].copy() for one in later]
        where = f"{canvas.quoted(first['series_id'])}, {start_of(first)}" if is_across else start_of(first)
        name = f"Motif {rank}, seen {counted(len(motif['occurrences']), 'time')}"
        shapes.append(CloseUp(name, where, np.array(motif["values"]), others))
    title = (
        "Shapes that the series share"
        if is_across
        else f"Shapes that repeat in {canvas.quoted(holder['id'])}"
    )
    subtitle = "Each motif is in colour, over its other occurrences."
    return close_ups(title, subtitle, shapes, subject.spec["normalize"], canvas)


def _draw_patterns(subject: Subject, canvas: Canvas) -> Spec:
    """Draw a bar for how common each frequent pattern is."""
    if _is_across(subject):
        holder = subject.result
        title = "Patterns that the series share"
        measure = "Percent of the series"
    else:
        holder = subject.entry(canvas)
        title = f"Frequent patterns of {canvas.quoted(holder['id'])}"
        measure = "Percent of the places"
    if not (patterns := first_few(holder["patterns"] or [], _MOST_BARS, "patterns", canvas)):
        return canvas.empty(title, "None was found.")
    figure = bars(
        [_pattern_name(pattern) for pattern in patterns],
        [100 * pattern["share"] for pattern in patterns],
        [f"{pattern['share']:.0%} ({pattern['support']:,})" for pattern in patterns],
        BLUE,
        measure=measure,
        width=canvas.width,
    )
    canvas.note("Each letter is a level, and a is the lowest. ×4 means that a letter stands for 4 points.")
    return canvas.chart(title, f"{counted(holder['pattern_count'], 'frequent pattern')}.", [figure])


def _pattern_name(pattern: Entry) -> str:
    return f"{pattern['word']} ×{pattern['resolution']:,}"


def _series_of_first_repeat(subject: Subject) -> str | None:
    """Find the series that holds the first motif or pattern, if they were sought across the series."""
    repeats = subject.result["motifs"] or subject.result["patterns"]
    return repeats[0]["occurrences"][0]["series_id"] if repeats else None


def _is_across(subject: Subject) -> bool:
    return bool(subject.spec["scope"] == "across")


def _has_patterns(subject: Subject) -> bool:
    return bool(subject.spec["method"]["name"] == "patterns")


def _sought(subject: Subject, *, across: bool, patterns: bool) -> bool:
    """Tell whether the job looked across series or within each, and for patterns or for shapes."""
    return _is_across(subject) == across and _has_patterns(subject) == patterns


VIEWS = [
    View("shapes", "Shapes", _draw_shapes, exists=partial(_sought, across=True, patterns=False)),
    View("patterns", "Patterns", _draw_patterns, exists=partial(_sought, across=True, patterns=True)),
    View("occurrences", "Where they occur", _draw_occurrences, per_series=True),
    View(
        "shapes",
        "Shapes",
        _draw_shapes,
        per_series=True,
        exists=partial(_sought, across=False, patterns=False),
    ),
    View(
        "patterns",
        "Patterns",
        _draw_patterns,
        per_series=True,
        exists=partial(_sought, across=False, patterns=True),
    ),
]

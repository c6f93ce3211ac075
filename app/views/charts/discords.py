"""The oddest stretches of a series: marked on it, and close up beside their matches."""

from app.views.charts.canvas import Canvas
from app.views.charts.marks import Spec, axis, extent, marks
from app.views.charts.subject import Subject, View
from app.views.charts.theme import BOX, FAINT, MOST_NAMED_COLORS, MUTED, color_of
from app.views.charts.time_axis import x_of
from app.views.charts.windows import MOST_CLOSE_UPS, CloseUp, close_ups, first_few, start_of
from app.words import counted, number


def _draw_discords(subject: Subject, canvas: Canvas) -> Spec:
    """Draw the series with each discord shaded and numbered, over the matrix profile if that was kept."""
    entry = subject.entry(canvas)
    window = subject.result["window"]
    series = subject.series(entry["id"], canvas)
    layers = canvas.line(series.timeline, series.values, color=FAINT)
    span = extent(layers, "x")
    shades = []
    middles = []
    legend = []
    for rank, discord in enumerate(first_few(entry["discords"], MOST_NAMED_COLORS, "discords", canvas)):
        first = discord["position"]
        color = color_of(rank)
        x, x2 = x_of(series.timeline, [first, first + window - 1])
        tips = {"when": f"Stretch {rank + 1}", "distance": "Distance"}
        shade = {"color": color, "opacity": 0.14, "stroke": color, "strokeWidth": 1}
        shades.append(marks("rect", shade, tips, x=x, x2=x2, distance=discord["distance"]))
        own = series.values[first : first + window]
        layers += canvas.line(series.timeline, own, "Value", first, color=color, most=canvas.width / 2)
        middles.append((x + x2) / 2)
        legend.append((f"{rank + 1}: distance {number(discord['distance'])}", color, BOX))
    layers = [*shades, *layers, canvas.rank_numbers(middles, span)]
    panels = [canvas.over_time(layers, 240, y=canvas.value_axis(padding=18))]
    if entry["profile"]:
        profile = canvas.line(series.timeline, entry["profile"], "Distance", color=MUTED)
        title = "Distance from each stretch to its nearest match"
        panels.append(canvas.over_time(profile, 120, title, y=axis(zero=True), span=span))
    stretches = counted(len(entry["discords"]), "stretch", "stretches")
    subtitle = f"{stretches} of {canvas.steps(window)}, numbered from the oddest."
    return canvas.chart(f"The oddest stretches of {canvas.quoted(entry['id'])}", subtitle, panels, legend)


def _draw_shapes(subject: Subject, canvas: Canvas) -> Spec:
    """Draw each discord close up, over its nearest match."""
    entry = subject.entry(canvas)
    window = subject.result["window"]
    values = subject.series(entry["id"], canvas).values
    shapes = []
    for rank, discord in enumerate(first_few(entry["discords"], MOST_CLOSE_UPS, "discords", canvas), 1):
        own = values[discord["position"] :][:window]
        match = values[discord["neighbor_position"] :][:window]
        shapes.append(CloseUp(f"Stretch {rank}", start_of(discord), own, [match]))
    title = f"The oddest stretches of {canvas.quoted(entry['id'])}, close up"
    subtitle = "Each is in colour, over the stretch that is most like it."
    return close_ups(title, subtitle, shapes, subject.spec["normalize"], canvas)


VIEWS = [
    View("discords", "Odd stretches", _draw_discords, per_series=True),
    View("shapes", "Close up", _draw_shapes, per_series=True, exists=lambda job: job.has_values),
]

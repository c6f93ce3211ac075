"""The models of a backtest side by side, and what each forecast from each origin."""

from typing import Any

import numpy as np

from app.views.charts.canvas import MOST_POINTS, Canvas
from app.views.charts.marks import Spec, axis, bars, extent, joined, marks
from app.views.charts.subject import Subject, View
from app.views.charts.theme import BLUE, BOX, FAINT, INK, LINE, SKY, tint
from app.views.charts.thinning import evenly
from app.views.charts.time_axis import places
from app.words import counted, number

_MOST_LEVELS = 3
_MOST_ORIGINS = 20
_MOST_MODELS = 8


def _overall(subject: Subject, canvas: Canvas) -> Spec:
    result = subject.result
    about = f"{result['compared_count']:,} series, {canvas.steps(result['horizon'])} ahead."
    return _scores(
        "Which model would have done best", about, result["overall"], result["best"], "mase", canvas
    )


def _of_series(subject: Subject, canvas: Canvas) -> Spec:
    entry = subject.entry(canvas)
    about = f"{counted(len(entry['origins']), 'origin')}, {canvas.steps(subject.result['horizon'])} ahead."
    return _scores(f"Backtest of “{entry['id']}”", about, entry["models"], entry["best"], "mae", canvas)


def _scores(
    title: str, about: str, models: list[dict[str, Any]], best: str | None, measure: str, canvas: Canvas
) -> Spec:
    """`measure` is the one that chose `best`. The baseline is the last of `models`."""
    baseline = models[-1]
    scored = [model for model in models if model["accuracy"]]
    if any(model["accuracy"][measure] is None for model in scored):
        measure = "mae"
    ranked = sorted(scored, key=lambda model: model["accuracy"][measure])
    ranked += [model for model in models if not model["accuracy"]]
    names = [model["model"] for model in ranked]
    colors = [BLUE if model["model"] == best else FAINT if model is baseline else SKY for model in ranked]

    errors = [model["accuracy"] and model["accuracy"][measure] for model in ranked]
    texts = ["no score" if error is None else number(error) for error in errors]
    heading = "Error: lower is better"
    panels = [bars(names, errors, texts, colors, measure=measure.upper(), width=canvas.width, title=heading)]
    intervals = scored[0]["accuracy"]["intervals"] if scored else []
    if len(intervals) > _MOST_LEVELS:
        canvas.thinned(f"{_MOST_LEVELS} of the {len(intervals)} levels are drawn")
    for at in evenly(len(intervals), _MOST_LEVELS).tolist():
        held = [model["accuracy"] and model["accuracy"]["intervals"][at]["coverage"] for model in ranked]
        texts = ["no score" if share is None else f"{share:.0f}%" for share in held]
        level = intervals[at]["level"]
        heading = f"Held by the {level:g}% interval"
        panels.append(
            bars(
                names,
                held,
                texts,
                colors,
                measure="Percent of the values",
                width=canvas.width,
                title=heading,
                mark=level,
                most=100,
            )
        )
    about += " An interval should hold about as many values as its dashed line says." * bool(intervals)
    legend = [("Best", BLUE, BOX), ("Others", SKY, BOX), ("Baseline", FAINT, BOX)]
    return canvas.chart(title, about, panels, [key for key in legend if key[1] in colors])


def _forecasts(subject: Subject, canvas: Canvas) -> Spec:
    entry = subject.entry(canvas)
    horizon = subject.result["horizon"]
    series = subject.series(entry["id"], canvas)
    origins = entry["origins"]
    # In a hierarchy, a series may stop before its last origin's horizon does.
    values = np.append(series.values, np.full(horizon, np.nan))
    for origin in origins:
        values[origin["position"] :][:horizon] = np.array(origin["actual"], np.float64)
    start = origins[0]["position"]
    stop = origins[-1]["position"] + horizon
    first = max(start - (stop - start) // 2, 0)

    models = sorted(
        (one for one in entry["models"] if one["accuracy"]), key=lambda one: one["accuracy"]["mae"]
    )
    if len(models) > _MOST_MODELS:
        canvas.thinned(f"these are the best {_MOST_MODELS} of {len(models)} models")
    models = models[:_MOST_MODELS]
    drawn = evenly(len(origins), _MOST_ORIGINS).tolist()
    if len(drawn) < len(origins):
        canvas.thinned(f"{len(drawn)} of the {len(origins):,} origins are drawn")
    most = MOST_POINTS / 4 / len(models) / len(drawn)
    stacks = []
    for model in models:
        lines = []
        bands = []
        for at in drawn:
            forecast = model["forecasts"][at]
            every = places(series.timeline, origins[at]["position"] + np.arange(horizon))
            x, y = canvas.thin(every, forecast["mean"], most)
            steps = np.searchsorted(every, x)
            lines.append(marks("line" if horizon > 1 else "point", {"color": BLUE}, x=x, y=y, path=at))
            for band in forecast["intervals"][:1]:
                lower, upper = (np.array(band[side])[steps] for side in ("lower", "upper"))
                style = {"color": BLUE, "opacity": 0.2} | ({} if horizon > 1 else {"strokeWidth": 6})
                bands.append(marks("area" if horizon > 1 else "rule", style, x=x, y=lower, y2=upper, path=at))
        stacks.append(
            joined(bands)
            + canvas.line(series.timeline, values[first:stop], "Observed", first)
            + joined(lines)
        )
    scale = axis(None, extent([layer for stack in stacks for layer in stack], "y"))
    panels = [
        canvas.over_time(stack, 130, f"{model['model']}: MAE {number(model['accuracy']['mae'])}", y=scale)
        for model, stack in zip(models, stacks, strict=True)
    ]
    legend = [("Observed", INK, LINE), ("Forecast", BLUE, LINE)]
    legend += [(f"{level:g}% interval", tint(BLUE, 0.2), BOX) for level in subject.result["levels"][:1]]
    about = f"{counted(len(origins), 'origin')}, {canvas.steps(horizon)} ahead. The best model is first."
    return canvas.chart(f"Past forecasts of “{entry['id']}”", about, panels, legend)


VIEWS = [
    View("scores", "Scores", _overall),
    View(
        "forecasts",
        "Past forecasts",
        _forecasts,
        per_series=True,
        exists=lambda s: s.spec["include_forecasts"],
    ),
    View("series_scores", "One series' scores", _of_series, per_series=True),
]

"""The models of a backtest: what each forecast against what happened, and their scores side by side."""

import numpy as np

from app.calendar.panel import Series
from app.views.charts.canvas import MOST_POINTS, Canvas
from app.views.charts.marks import Spec, bars, extent, marks, merged
from app.views.charts.subject import Entry, Subject, View
from app.views.charts.theme import BLUE, BOX, FAINT, GREEN, INK, LINE, SKY, tint
from app.views.charts.thinning import Positions, evenly_spaced
from app.views.charts.time_axis import x_of
from app.words import counted, number

_MOST_LEVELS = 3
_MOST_ORIGINS = 20
_MOST_MODELS = 8
_WINNER_COLOR = GREEN
_BAND_OPACITY = 0.2
_MEASURES = {"mase": "Scaled error (MASE)", "mae": "Mean error (MAE)"}


def _draw_forecasts(subject: Subject, canvas: Canvas) -> Spec:
    """Draw each model's past forecasts of one series over what happened, with the best model first."""
    # The featured series is one on which the job's winner won too, so that chart and summary agree.
    entry = subject.entry(canvas, default=subject.result.get("featured_id"))
    horizon = subject.result["horizon"]
    origins = entry["origins"]
    series = subject.series(entry["id"], canvas)
    models = [model for model in entry["models"] if model["accuracy"]]
    models.sort(key=lambda model: (model["model"] != entry["best"], model["accuracy"]["mae"]))
    if len(models) > _MOST_MODELS:
        canvas.thinned(f"these are the best {_MOST_MODELS} of {len(models)} models")
    models = models[:_MOST_MODELS]
    drawn = evenly_spaced(len(origins), _MOST_ORIGINS)
    if len(drawn) < len(origins):
        canvas.thinned(f"{len(drawn)} of each model's {len(origins):,} forecasts are drawn")

    columns, width = canvas.grid(len(models), 340)
    most = MOST_POINTS / 4 / len(models) / len(drawn)
    stacks = []
    for model in models:
        color = _WINNER_COLOR if model is models[0] else BLUE
        bands, lines = _past_forecasts(series, origins, model, drawn, color, most, canvas)
        stacks.append(bands + _what_happened(series, origins, horizon, width, canvas) + lines)
    y = canvas.value_axis(extent([canvas.window.crop(layer) for stack in stacks for layer in stack], "y"))
    panels: list[Spec] = []
    for model, stack in zip(models, stacks, strict=True):
        rank = "Best here" if model is models[0] else str(len(panels) + 1)
        title = f"{rank}: {model['model']}, off by {number(model['accuracy']['mae'])} on average"
        panels.append(canvas.over_time(stack, 260 if len(models) == 1 else 150, title, y=y, width=width))
    panels[0]["title"]["color"] = _WINNER_COLOR

    legend = [("What happened", INK, LINE), ("Best forecasts", _WINNER_COLOR, LINE)]
    if len(models) > 1:
        legend.append(("Other forecasts", BLUE, LINE))
    legend += [
        (f"{level:g}% range", tint(BLUE, _BAND_OPACITY), BOX) for level in subject.result["levels"][:1]
    ]
    _note_overall_winner(subject.result, canvas)
    starts = counted(len(origins), "point")
    subtitle = f"Each model forecast {canvas.steps(horizon)} ahead, from {starts} in the past."
    title = f"Forecasts of {canvas.quoted(entry['id'])} against what happened"
    return canvas.chart(title, subtitle, panels, legend, columns)


def _note_overall_winner(result: Entry, canvas: Canvas) -> None:
    """Say which model won on all the series together, and on how many of them it was the best."""
    for model in result["overall"]:
        if model["model"] == result["best"] and result["compared_count"] > 1:
            canvas.note(
                f"Over all {result['compared_count']:,} series the winner is {result['best']}, which was the "
                f"best on {model['best_count']:,} of them."
            )


def _what_happened(
    series: Series, origins: list[Entry], horizon: int, width: float, canvas: Canvas
) -> list[Spec]:
    """Draw the values that were forecast, and half as many before them, or all since `start`."""
    # In a hierarchy, a series may stop before its last origin's horizon does.
    values = np.append(series.values, np.full(horizon, np.nan))
    for origin in origins:
        values[origin["position"] :][:horizon] = np.array(origin["actual"], np.float64)
    start = origins[0]["position"]
    stop = origins[-1]["position"] + horizon
    first = 0 if canvas.window.is_limited else max(start - (stop - start) // 2, 0)
    return canvas.line(series.timeline, values[first:stop], "Observed", first, most=2 * width, strokeWidth=1)


def _past_forecasts(
    series: Series,
    origins: list[Entry],
    model: Entry,
    drawn: Positions,
    color: str,
    most: float,
    canvas: Canvas,
) -> tuple[list[Spec], list[Spec]]:
    """Draw a model's first interval and its forecast from each `drawn` origin, in `most` points each."""
    is_one_step = len(model["forecasts"][0]["mean"]) == 1
    line_kind, line_style = ("point", {}) if is_one_step else ("line", {"strokeWidth": 2})
    band_kind, band_width = ("rule", {"strokeWidth": 6}) if is_one_step else ("area", {})
    band_style = {"color": color, "opacity": _BAND_OPACITY, **band_width}
    lines = []
    bands = []
    for at in drawn.tolist():
        forecast = model["forecasts"][at]
        every_x = x_of(series.timeline, origins[at]["position"] + np.arange(len(forecast["mean"])))
        x, y = canvas.thin(every_x, forecast["mean"], most)
        steps = np.searchsorted(every_x, x)
        lines.append(marks(line_kind, line_style | {"color": color}, x=x, y=y, path=at))
        for interval in forecast["intervals"][:1]:
            lower = np.array(interval["lower"])[steps]
            upper = np.array(interval["upper"])[steps]
            bands.append(marks(band_kind, band_style, x=x, y=lower, y2=upper, path=at))
    return merged(bands), merged(lines)


def _draw_overall_scores(subject: Subject, canvas: Canvas) -> Spec:
    result = subject.result
    trial = f"on {result['compared_count']:,} series, {canvas.steps(result['horizon'])} ahead"
    return _scores(
        "Which model would have done best", trial, result["overall"], result["best"], "mase", canvas
    )


def _draw_series_scores(subject: Subject, canvas: Canvas) -> Spec:
    entry = subject.entry(canvas)
    trial = f"in {counted(len(entry['origins']), 'trial')}, {canvas.steps(subject.result['horizon'])} ahead"
    title = f"Backtest of {canvas.quoted(entry['id'])}"
    return _scores(title, trial, entry["models"], entry["best"], "mae", canvas)


def _scores(
    title: str, trial: str, models: list[Entry], best: str | None, measure: str, canvas: Canvas
) -> Spec:
    """Draw the models' errors, and how many values their intervals held.

    `measure` is the error that chose `best`, and `trial` says on what. The baseline is the last of `models`.
    """
    scored = [model for model in models if model["accuracy"]]
    if any(model["accuracy"][measure] is None for model in scored):
        measure = "mae"
    ranked = sorted(scored, key=lambda model: model["accuracy"][measure])
    ranked += [model for model in models if not model["accuracy"]]
    names = [model["model"] for model in ranked]
    color_by_name = {models[-1]["model"]: FAINT, best: _WINNER_COLOR}
    colors = [color_by_name.get(name, SKY) for name in names]

    errors = [model["accuracy"] and model["accuracy"][measure] for model in ranked]
    texts = ["no score" if error is None else number(error) for error in errors]
    heading = "Error: lower is better"
    panels = [
        bars(names, errors, texts, colors, measure=_MEASURES[measure], width=canvas.width, title=heading)
    ]
    intervals = scored[0]["accuracy"]["intervals"] if scored else []
    if len(intervals) > _MOST_LEVELS:
        canvas.thinned(f"{_MOST_LEVELS} of the {len(intervals)} levels are drawn")
    for at in evenly_spaced(len(intervals), _MOST_LEVELS).tolist():
        panels.append(_coverage(ranked, colors, at, intervals[at]["level"], canvas))

    keys = [("Winner", _WINNER_COLOR, BOX), ("Others", SKY, BOX), ("Repeating the last value", FAINT, BOX)]
    subtitle = f"The winner is {best}, {trial}." if best else "No series could be scored by every model."
    return canvas.chart(title, subtitle, panels, [key for key in keys if key[1] in colors])


def _coverage(models: list[Entry], colors: list[str], at: int, level: float, canvas: Canvas) -> Spec:
    """Draw the share of the values that each model's interval number `at` held, against its `level`."""
    canvas.note("A range should hold about as many values as its dashed line says.")
    held = [model["accuracy"] and model["accuracy"]["intervals"][at]["coverage"] for model in models]
    return bars(
        [model["model"] for model in models],
        held,
        ["no score" if share is None else f"{share:.0f}%" for share in held],
        colors,
        measure="Percent of the values",
        width=canvas.width,
        title=f"Held by the {level:g}% range",
        target=level,
        most=100,
    )


VIEWS = [
    View(
        "forecasts",
        "Forecasts against what happened",
        _draw_forecasts,
        per_series=True,
        exists=lambda job: job.spec["include_forecasts"],
    ),
    View("scores", "Scores", _draw_overall_scores),
    View("series_scores", "One series' scores", _draw_series_scores, per_series=True),
]

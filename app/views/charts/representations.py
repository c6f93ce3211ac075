"""A series and what its few numbers rebuild of it."""

import numpy as np

from app.views.charts.canvas import Canvas
from app.views.charts.marks import Spec, bars, marks
from app.views.charts.subject import Entry, Subject, View
from app.views.charts.theme import BLUE, FAINT, LINE
from app.views.charts.time_axis import x_of
from app.words import counted, number

_NAMES = {"haar": "Haar", "cosine": "cosine", "fourier": "Fourier"}
_MOST_BARS = 20
_LETTER_WIDTH = 12


def _draw_reconstruction(subject: Subject, canvas: Canvas) -> Spec:
    """Draw a series under its reconstruction, with the letters of a SAX word if they have room."""
    entry = subject.entry(canvas)
    method = subject.spec["method"]["name"]
    series = subject.series(entry["id"], canvas)
    rebuilt = np.array(entry["reconstruction"])
    curve = "linear" if method in ("cosine", "fourier") else "step"
    layers = canvas.line(series.timeline, series.values, "Observed", color=FAINT)
    layers += canvas.line(series.timeline, rebuilt, "Rebuilt", color=BLUE, interpolate=curve, strokeWidth=1.6)
    if (word := entry["word"]) and len(word) * _LETTER_WIDTH <= canvas.width:
        middles = ((np.arange(len(word)) + 0.5) * len(rebuilt) / len(word)).astype(np.int64)
        style = {"dy": -10, "fontSize": 13, "fontWeight": "bold", "color": BLUE}
        layers.append(
            marks("text", style, x=x_of(series.timeline, middles), y=rebuilt[middles], text=list(word))
        )
    legend = [("Observed", FAINT, LINE), ("Rebuilt", BLUE, LINE)]
    return canvas.chart(
        f"{canvas.quoted(entry['id'])}, rebuilt", _subtitle(entry, method), [canvas.over_time(layers)], legend
    )


def _draw_energy(subject: Subject, canvas: Canvas) -> Spec:
    """Draw a bar for each kept coefficient's share of the variance. The constant has none, unless alone."""
    entry = subject.entry(canvas)
    kept = entry["coefficients"][1:] or entry["coefficients"]
    if len(kept) > _MOST_BARS:
        canvas.thinned(f"these are the {_MOST_BARS} largest")
    names = [_coefficient_name(coefficient) for coefficient in kept[:_MOST_BARS]]
    shares = [100 * coefficient["energy"] for coefficient in kept[:_MOST_BARS]]
    texts = [f"{share:.1f}%" for share in shares]
    figure = bars(names, shares, texts, BLUE, measure="Percent of the variation", width=canvas.width)
    subtitle = _subtitle(entry, subject.spec["method"]["name"])
    return canvas.chart(f"The coefficients of {canvas.quoted(entry['id'])}", subtitle, [figure])


def _coefficient_name(coefficient: Entry) -> str:
    """Name a wave by its period, and a Haar step by the two stretches that it sets against each other."""
    if coefficient["index"] == 0:
        return "The constant"
    if coefficient["period"] is not None:
        return f"Period {round(coefficient['period'], 2):,g}"
    first, middle, last = (coefficient[end] for end in ("first", "middle", "last"))
    return f"{first}–{middle - 1} against {middle}–{last}"


def _subtitle(entry: Entry, method: str) -> str:
    if method in _NAMES:
        kept = counted(len(entry["coefficients"]), f"{_NAMES[method]} coefficient")
    elif method == "sax":
        kept = counted(len(entry["word"]), "SAX letter")
    else:
        kept = counted(len(entry["means"]), "mean")
    share = "" if entry["energy_kept"] is None else f", it keeps {entry['energy_kept']:.1%} of its variation"
    return f"From {kept}{share}. A typical miss is {number(entry['rmse'])}."


VIEWS = [
    View("reconstruction", "The series, rebuilt", _draw_reconstruction, per_series=True),
    View(
        "energy",
        "What each number adds",
        _draw_energy,
        per_series=True,
        exists=lambda s: s.spec["method"]["name"] in _NAMES,
    ),
]

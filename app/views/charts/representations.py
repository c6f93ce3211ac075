"""A series and what its few numbers rebuild of it."""

import numpy as np

from app.views.charts.canvas import Canvas
from app.views.charts.marks import Spec, bars, marks
from app.views.charts.subject import Entry, Subject, View
from app.views.charts.theme import BLUE, FAINT, LINE
from app.views.charts.time_axis import places
from app.words import counted, number

_NAMES = {"haar": "Haar", "cosine": "cosine", "fourier": "Fourier"}
_MOST_BARS = 20
_LETTER_WIDTH = 12


def _reconstruction(subject: Subject, canvas: Canvas) -> Spec:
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
            marks("text", style, x=places(series.timeline, middles), y=rebuilt[middles], text=list(word))
        )
    legend = [("Observed", FAINT, LINE), ("Rebuilt", BLUE, LINE)]
    return canvas.chart(
        f"“{entry['id']}”, rebuilt", _about(entry, method), [canvas.over_time(layers)], legend
    )


def _energy(subject: Subject, canvas: Canvas) -> Spec:
    entry = subject.entry(canvas)
    kept = entry["coefficients"][1:] or entry["coefficients"]
    if len(kept) > _MOST_BARS:
        canvas.thinned(f"these are the {_MOST_BARS} largest")
    names = [_name(coefficient) for coefficient in kept[:_MOST_BARS]]
    shares = [100 * coefficient["energy"] for coefficient in kept[:_MOST_BARS]]
    texts = [f"{share:.1f}%" for share in shares]
    figure = bars(names, shares, texts, BLUE, measure="Percent of the variance", width=canvas.width)
    about = _about(entry, subject.spec["method"]["name"])
    return canvas.chart(f"The coefficients of “{entry['id']}”", about, [figure])


def _name(coefficient: Entry) -> str:
    if coefficient["index"] == 0:
        return "The constant"
    if coefficient["period"] is not None:
        return f"Period {coefficient['period']:,.5g}"
    first, middle, last = (coefficient[end] for end in ("first", "middle", "last"))
    return f"{first}–{middle - 1} against {middle}–{last}"


def _about(entry: Entry, method: str) -> str:
    if method in _NAMES:
        kept = counted(len(entry["coefficients"]), f"{_NAMES[method]} coefficient")
    else:
        kept = (
            counted(len(entry["word"]), "SAX letter")
            if method == "sax"
            else counted(len(entry["means"]), "mean")
        )
    share = "" if entry["energy_kept"] is None else f"{entry['energy_kept']:.1%} of the variance, with "
    return f"From {kept}: {share}an RMSE of {number(entry['rmse'])}."


VIEWS = [
    View("reconstruction", "Reconstruction", _reconstruction, per_series=True),
    View(
        "energy",
        "Coefficients",
        _energy,
        per_series=True,
        exists=lambda s: s.spec["method"]["name"] in _NAMES,
    ),
]

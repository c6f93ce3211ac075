"""`representations`: fill each series' gaps, reduce it, and rebuild it."""

from string import ascii_lowercase
from typing import Any

from app.calendar.panel import Series
from app.schemas.representations import (
    DEFAULT_SEGMENTS,
    FourierRepresentation,
    PaaRepresentation,
    RepresentationMethod,
    RepresentationResult,
    RepresentationSpec,
    SaxRepresentation,
    SeriesRepresentation,
)
from worker.engine.prepare.gaps import interpolate_gaps
from worker.engine.represent.fourier import periodic_components
from worker.engine.represent.haar import haar_spans
from worker.engine.represent.representation import (
    Approximation,
    Basis,
    Coefficients,
    sax_word,
    segment_means,
    top_coefficients,
)
from worker.runtime.job import Job

REHEARSALS: list[dict[str, Any]] = [{}]


def run(job: Job[RepresentationSpec]) -> RepresentationResult:
    """Reduce every series to a few numbers or letters.

    Stages: one, over the series.
    """
    job.each_series(lambda series: represent(series, job.spec.method))
    return RepresentationResult()


def represent(series: Series, method: RepresentationMethod) -> SeriesRepresentation:
    """Reduce one series by this method, and make its entry, which has the series as rebuilt from that."""
    y = interpolate_gaps(series.values)
    if isinstance(method, PaaRepresentation):
        means = segment_means(y, method.segments or min(DEFAULT_SEGMENTS, len(y)))
        return _report(series, means, means=means.means.tolist())
    if isinstance(method, SaxRepresentation):
        segments = method.segments or min(DEFAULT_SEGMENTS, len(y))
        word = sax_word(y, segments, method.alphabet, equal_depth=method.breakpoints == "equal_depth")
        letters = "".join(ascii_lowercase[symbol] for symbol in word.symbols.tolist())
        return _report(series, word, word=letters, breakpoints=word.breakpoints.tolist())

    kept = top_coefficients(y, method.name, method.count, method.energy)
    sinusoids = None
    if isinstance(method, FourierRepresentation):
        dominant = periodic_components(y, method.threshold, method.min_period, method.min_cycles)
        sinusoids = [vars(component) for component in dominant]
    return _report(series, kept, coefficients=_coefficients(kept, method.name, len(y)), sinusoids=sinusoids)


def _coefficients(kept: Coefficients, basis: Basis, length: int) -> list[dict[str, Any]]:
    """List the coefficients that were kept, each with the span or the period that it stands for."""
    indices = kept.indices.tolist()
    columns = {"index": indices, "value": kept.values.real.tolist(), "energy": kept.energies.tolist()}
    if basis == "haar":
        first, middle, stop = haar_spans(length)[kept.indices].T
        columns |= {
            "first": first.tolist(),
            "middle": [None, *middle[1:].tolist()],
            "last": (stop - 1).tolist(),
        }
    else:
        whole = length if basis == "fourier" else 2 * length
        columns["period"] = [whole / index if index else None for index in indices]
    if basis == "fourier":
        columns["imaginary"] = kept.values.imag.tolist()
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _report(series: Series, approximation: Approximation, **form: Any) -> SeriesRepresentation:
    return SeriesRepresentation(
        id=series.id,
        energy_kept=approximation.energy_kept,
        rmse=approximation.rmse,
        times=series.times(),
        reconstruction=approximation.reconstruction.tolist(),
        **form,
    )

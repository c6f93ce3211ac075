"""A command for each kind of job. Each turns its own flags into fields of a spec."""

from typing import Annotated

import typer

from app.cli.jobs.flags import (
    COMMANDS,
    FILE_HELP,
    Covariates,
    File,
    Holidays,
    Horizon,
    Levels,
    Periods,
    Quantiles,
    choices,
    command,
    drivers,
    named,
    numbers,
    whole_number,
    words,
)
from app.cli.jobs.options import JOB, Task, option

__all__ = ["COMMANDS"]

Normalize = Annotated[str | None, named("Rescale each series first: z or range.", "none")]
Window = Annotated[int | None, option(JOB, "STEPS", "The length of a stretch.", show_default="chosen")]
Count = Annotated[int | None, whole_number("How many to find in each series.", "3")]


@command(
    "morrow cluster sales.csv -o dendrogram.svg -o groups.xlsx",
    'morrow cluster sales.csv -k 2 --horizon "6 months" --exclude "Bobbin Lane"',
)
def cluster(
    file: File,
    k: Annotated[int | None, whole_number("How many groups.", "chosen", "--k", "-k")] = None,
    max_k: Annotated[int | None, whole_number("The most groups to try.", "10")] = None,
    horizon: Horizon = None,
    compare: Annotated[str | None, named("What of the forecasts: level, change or growth.", "auto")] = None,
    window: Annotated[
        int | None, option(JOB, "STEPS", "How many steps up to the horizon to add up.", show_default="chosen")
    ] = None,
    distance: Annotated[
        str | None, named("Such as dtw, euclidean or correlation.", "forecast_density")
    ] = None,
    normalize: Normalize = None,
    algorithm: Annotated[
        str | None, named("Such as k_medoids, k_means or divisive.", "agglomerative")
    ] = None,
    covariates: Covariates = None,
    holidays: Holidays = None,
    previous_job_id: Annotated[
        str | None, option(JOB, "ID", "An earlier clustering, left by --keep, to tell who moved since.")
    ] = None,
) -> Task:
    """Group the series in a file, by default by where they are heading."""
    own = {
        "k": k,
        "max_k": max_k,
        "normalize": normalize,
        "algorithm/name": algorithm,
        "previous_job_id": previous_job_id,
    }
    measure = {
        "distance/name": distance,
        "distance/horizon": horizon,
        "distance/compare": compare,
        "distance/window": window,
    }
    return Task(
        "clusterings", file, own | measure | drivers(covariates, holidays), {"distance": "forecast_density"}
    )


@command(
    'morrow forecast sales.csv --horizon "1 year" -o forecast.xlsx',
    'morrow forecast sales.csv --only "Bobbin Lane" --horizon 3 --quantiles 0.9',
)
def forecast(
    file: File,
    horizon: Horizon = None,
    model: Annotated[str | None, named("Such as arima, ets, theta or seasonal_naive.", "auto")] = None,
    levels: Levels = None,
    quantiles: Quantiles = None,
    periods: Periods = None,
    transform: Annotated[str | None, named("log, log1p, box_cox or auto.", "none")] = None,
    covariates: Covariates = None,
    holidays: Holidays = None,
) -> Task:
    """Forecast each series in a file, with intervals."""
    fields = {
        "horizon": horizon,
        "model/name": model,
        "transform": transform,
        "levels": numbers("--levels", levels, float),
        "quantiles": numbers("--quantiles", quantiles, float),
        "periods": numbers("--periods", periods, int),
    }
    return Task("forecasts", file, fields | drivers(covariates, holidays))


@command('morrow backtest sales.csv --horizon "6 months" --models naive,drift')
def backtest(
    file: File,
    horizon: Horizon = None,
    models: Annotated[
        list[str] | None, option(JOB, "NAME,NAME", "The models to compare, such as auto,ets,arima:d=1.")
    ] = None,
    origins: Annotated[int | None, whole_number("From how many past times to forecast.")] = None,
    levels: Levels = None,
    periods: Periods = None,
    covariates: Covariates = None,
    holidays: Holidays = None,
    include_forecasts: Annotated[
        bool,
        option(JOB, None, "Keep the forecasts, to chart them against what happened.", "--include-forecasts"),
    ] = False,
) -> Task:
    """Find which model would have forecast the series best."""
    fields = {
        "horizon": horizon,
        "models": choices("--models", models),
        "origins": origins,
        "include_forecasts": include_forecasts or None,
        "levels": numbers("--levels", levels, float),
        "periods": numbers("--periods", periods, int),
    }
    return Task("backtests", file, fields | drivers(covariates, holidays))


@command("morrow densities sales.csv --horizon 3 --thresholds 80000 -o densities.csv")
def densities(
    file: File,
    horizon: Horizon = None,
    quantiles: Quantiles = None,
    thresholds: Annotated[
        str | None, option(JOB, "N,N", "Values whose chance of being passed to give.")
    ] = None,
    covariates: Covariates = None,
    holidays: Holidays = None,
) -> Task:
    """Forecast how likely each outcome is."""
    fields = {
        "horizon": horizon,
        "quantiles": numbers("--quantiles", quantiles, float),
        "thresholds": numbers("--thresholds", thresholds, float),
    }
    return Task("densities", file, fields | drivers(covariates, holidays))


@command("morrow describe sales.csv -o measures.csv")
def describe(file: File, periods: Periods = None) -> Task:
    """Measure each series: its spread, trend, seasons and correlations."""
    return Task("descriptions", file, {"periods": numbers("--periods", periods, int)})


@command("morrow decompose sales.csv --periods 12 --robust -o parts.xlsx")
def decompose(
    file: File,
    periods: Periods = None,
    method: Annotated[str | None, named("stl or classical.", "stl")] = None,
    type: Annotated[str | None, named("additive or multiplicative.", "additive")] = None,
    robust: Annotated[bool, option(JOB, None, "Leave wild values in the remainder.", "--robust")] = False,
) -> Task:
    """Split each series in a file into trend, seasons and remainder."""
    fields = {
        "periods": numbers("--periods", periods, int),
        "method/name": method,
        "method/robust": robust or None,
        "type": type,
    }
    return Task("decompositions", file, fields, {"method": "stl"})


@command("morrow segment sales.csv --max-k 4")
def segment(
    file: File,
    k: Annotated[int | None, whole_number("How many segments.", "chosen", "--k", "-k")] = None,
    max_k: Annotated[int | None, whole_number("The most segments to try.", "10")] = None,
    fit: Annotated[str | None, named("What each segment is: a line or a level.", "line")] = None,
) -> Task:
    """Find where the trend of each series changed."""
    return Task("segmentations", file, {"k": k, "max_k": max_k, "method/fit": fit}, {"method": "optimal"})


@command("morrow classify sales.csv --attributes labels.csv --normalize z")
def classify(
    file: File,
    method: Annotated[
        str | None, named("Such as minirocket, label_propagation or rules.", "nearest_neighbors")
    ] = None,
    normalize: Normalize = None,
) -> Task:
    """Label series from those that have the attribute `label`."""
    return Task("classifications", file, {"method/name": method, "normalize": normalize})


@command("morrow transform sales.csv --steps log,moving_average:window=3 -o smooth.csv")
def transform(
    file: File,
    steps: Annotated[
        list[str] | None,
        option(JOB, "NAME,NAME", "In order, such as interpolate,resample:frequency=P1Y:method=sum."),
    ] = None,
) -> Task:
    """Fill, resample, smooth or rescale each series."""
    return Task("transforms", file, {"steps": choices("--steps", steps)})


@command("morrow represent sales.csv --method fourier --count 4")
def represent(
    file: File,
    method: Annotated[str | None, named("cosine, fourier, haar, paa or sax.", "cosine")] = None,
    count: Annotated[int | None, whole_number("How many coefficients to keep.")] = None,
    segments: Annotated[int | None, whole_number("How many segments, for paa and sax.")] = None,
) -> Task:
    """Sum up each series in a few numbers."""
    fields = {"method/name": method, "method/count": count, "method/segments": segments}
    return Task("representations", file, fields, {"method": "cosine"})


@command("morrow anomalies sales.csv --threshold 3 -o anomalies.xlsx")
def anomalies(
    file: File,
    threshold: Annotated[float | None, option(JOB, "SCORE", "A higher score is an anomaly.")] = None,
    mode: Annotated[str | None, named("retrospective or real_time.", "retrospective")] = None,
    periods: Periods = None,
) -> Task:
    """Find the values that are odd."""
    fields = {"threshold": threshold, "mode": mode, "periods": numbers("--periods", periods, int)}
    return Task("anomalies", file, fields)


@command("morrow events sales.csv --event-times 2022-03,2023-06")
def events(
    file: File,
    event_times: Annotated[
        list[str] | None, option(JOB, "TIME,TIME", "When the known events happened. Repeatable.")
    ] = None,
    event_positions: Annotated[str | None, option(JOB, "N,N", "The same, as positions from 0.")] = None,
    periods: Periods = None,
) -> Task:
    """Learn which series signal known events, and detect others."""
    fields = {
        "event_times": words(event_times),
        "event_positions": numbers("--event-positions", event_positions, int),
        "periods": numbers("--periods", periods, int),
    }
    return Task("events", file, fields)


@command("morrow discords sales.csv --window 6 --count 1")
def discords(file: File, window: Window = None, count: Count = None) -> Task:
    """Find the stretches that are like no other."""
    return Task("discords", file, {"window": window, "count": count})


@command("morrow motifs sales.csv --window 6 --scope across")
def motifs(
    file: File,
    window: Window = None,
    count: Count = None,
    scope: Annotated[str | None, named("within each series, or across them.", "within")] = None,
) -> Task:
    """Find the shapes that repeat."""
    return Task("motifs", file, {"window": window, "count": count, "scope": scope})


@command("""morrow run segmentations sales.csv --spec '{"max_k": 4}'""")
def run(
    kind: Annotated[str, typer.Argument(metavar="KIND", help="Such as anomalies, backtests or motifs.")],
    file: Annotated[
        str | None, typer.Argument(metavar="FILE", help=f"{FILE_HELP} Leave it out if --spec has the input.")
    ] = None,
) -> Task:
    """Run a job of any kind, with its options in --spec."""
    return Task(kind, file, {})

"""The options of uploads, jobs and choices, as typed dictionaries.

Written by `scripts/openapi` from the API's schema. Do not edit it.
"""

from collections.abc import Iterable, Sequence
from typing import Any, Literal, Required, TypedDict

from morrow.types import EarlierJob, Horizon, Time

KINDS = {
    "cluster": "clusterings",
    "densities": "densities",
    "forecast": "forecasts",
    "backtest": "backtests",
    "describe": "descriptions",
    "decompose": "decompositions",
    "segment": "segmentations",
    "classify": "classifications",
    "transform": "transforms",
    "represent": "representations",
    "anomalies": "anomalies",
    "events": "events",
    "discords": "discords",
    "motifs": "motifs",
}
"""The route of each job method."""
CHOICE_FIELDS = {
    "anomalies": ["model"],
    "backtests": ["models"],
    "classifications": ["method"],
    "clusterings": ["algorithm", "constraint", "distance"],
    "decompositions": ["method"],
    "densities": ["bootstrap", "model"],
    "forecast_density": ["bootstrap", "model"],
    "forecasts": ["model"],
    "label_propagation": ["distance"],
    "most_frequent": ["distance"],
    "motifs": ["method"],
    "nearest_neighbors": ["distance"],
    "representations": ["method"],
    "segmentations": ["method"],
    "transforms": ["steps"],
}
"""The fields of a kind, or of a choice, in which a name stands for `{"name": name}`."""


class ReadingOptions(TypedDict, total=False):
    """How to read a file or a frame. Whatever is left out is found from the content."""

    sheet: str | None
    """The name of the sheet to read in a workbook, or of the file to read in a zip."""
    encoding: str | None
    """The character encoding of a text file, such as `utf-8` or `cp1252`. Set it if accented letters
    come out wrong."""
    delimiter: str | None
    """What separates the cells of a text file. Give one character, or `comma`, `semicolon`, `tab`,
    `bar`, `space` (for runs of spaces) or `none` (for a single column)."""
    header_row: int | None
    """The number of the row that names the columns, counted from 1. Give 0 if there is none."""
    decimal: Literal[".", ","] | None
    """The decimal mark: a point as in 1.5, or a comma as in 1,5."""
    missing: str | Sequence[str] | None
    """A further mark that stands for a missing value, such as `-999`. Repeat the parameter for
    several."""
    zero: str | Sequence[str] | None
    """A mark that stands for 0, such as `-`. An empty mark makes empty cells count as 0. Repeat the
    parameter for several."""
    id_column: str | Sequence[str] | None
    """The column that names the series, given by its name or by its number from 1. Repeat the parameter
    for several."""
    layout: Literal["wide", "long", "rows", "calendar"] | None
    """How the series lie in the table. `wide` has a series in each column, `long` a single value in
    each row, `rows` a series in each row, and `calendar` years against months."""
    time_column: str | Sequence[str] | None
    """The column with the times, or `none`. For a time in parts, repeat the parameter in the order
    year, month, day, hour."""
    value_column: str | Sequence[str] | None
    """The column with the values. Repeat the parameter for several. By default all the columns of
    numbers are read."""
    category_column: str | Sequence[str] | None
    """A column of categories, such as the kind of promotion. It does not become a series, but a job can
    name it in `covariates`. Repeat the parameter for several. A column with only a few different words
    is found without it."""
    day_first: bool | None
    """Whether dates put the day first, so that 01/02/2024 is the first of February."""
    timezone: str | None
    """The time zone of the times, such as `Europe/Paris`. Times that carry their own offset are
    converted to it."""
    frequency: str | None
    """The step between values, as an ISO 8601 duration such as `P1D` (a day) or `P1M` (a month), or
    `weekday`."""
    duplicates: Literal["mean", "sum", "first", "last", "min", "max", "error"] | None
    """What to do when a series has different values for the same time. `error` refuses the file."""
    aggregate: Literal["sum", "mean", "count", "last"] | None
    """How to combine the rows that fall in each period of `frequency`. Orders, payments and other such
    lines are recognised and summed without it. With `id_column=none`, they make a single total."""
    absent: Literal["zero", "missing"] | None
    """Whether a period that has no row counts as zero or as missing. By default it is zero in a sum or
    a count, and otherwise missing."""
    quantity_column: str | Sequence[str] | None
    """A column to multiply `value_column` by, for lines that have a quantity and a unit price."""
    once_per: str | None
    """A column, such as the order number, whose lines count only once. Use it when every line of an
    order repeats the order's total."""
    attributes: Any
    """A frame or a file of facts by series id, such as `lat`, `lon` or `label`."""


class SharedOptions(ReadingOptions, total=False):
    """The options of every job."""

    series_ids: Iterable[Any] | None
    """The ids of the only series to work on. The result has them in this order."""
    exclude_ids: Iterable[Any] | None
    """The ids of series to leave out, such as a total or a test shop."""
    variable: str | None
    """Work only on the series that have this `variable` attribute, such as the column `sales` of a
    table with several measures."""
    start: Time | None
    """Leave out all values before this time."""
    end: Time | None
    """Leave out all values after this time. `2007-11` includes the whole of that month."""
    seed: int | None
    """Fixes the random numbers, so that the same request gives the same result. Each series' numbers
    come from this and its id. Most kinds of job use none."""
    timeout_seconds: float | None
    """The job fails once it has run for this many seconds. Time in the queue and downtime do not count.
    By default it is one hour."""
    webhook_url: str | None
    """An address that gets a signed POST when the job ends. Its host must be listed in
    `MORROW_WEBHOOK_HOSTS`."""


class NamedEvent(TypedDict, total=False):
    """Something that happens on known days, such as a sale or a fair."""

    name: Required[str]
    """What to call the event. Events with the same name count as one."""
    dates: Required[Iterable[Time]]
    """Every date on which the event happened or will happen. Each is a day, a month, or a span such as
    `2024-11-29/2024-12-02`."""


class AutoModel(TypedDict, total=False):
    """Examines the history for closed days, shocks and the like, then blends the models that suit
    it."""

    name: Required[Literal["auto"]]
    """Selects this model."""


class PooledModel(TypedDict, total=False):
    """Learns from all the job's series together, with one LightGBM model. It uses their past values,
    the calendar, their covariates and their attributes."""

    name: Required[Literal["pooled"]]
    """Selects this model."""


class PretrainedModel(TypedDict, total=False):
    """Chronos, a neural network that was trained beforehand on many other series. The workers need
    `morrow[pretrained]` installed."""

    name: Required[Literal["pretrained"]]
    """Selects this model."""


class EnsembleModel(TypedDict, total=False):
    """Averages the forecasts of `auto` and `pooled`. It is the most accurate choice for many related
    series."""

    name: Required[Literal["ensemble"]]
    """Selects this model."""
    pretrained: bool
    """Whether to add the model `pretrained` to the average."""


class AutoBootstrap(TypedDict, total=False):
    """Takes each step's range from the default forecast, and simulates how the steps hang together. The
    simulation averages linear and kernel autoregressions."""

    name: Required[Literal["auto"]]
    """Selects this bootstrap."""


class ConditionalBootstrap(TypedDict, total=False):
    """Simulates each step from what followed similar situations in the series' past. This is a
    Nadaraya-Watson autoregression, run forward with smoothed residuals."""

    lags: Sequence[int]
    """Which past values predict the next one, as steps back, such as `[1, 2, 12]`. If left out, up to
    three are chosen by how well they predict."""
    bandwidth: float
    """How alike two past situations must be for one to inform the other, in standard deviations of the
    series once its trend and seasons are removed. If left out, it is chosen by how well it predicts."""
    name: Required[Literal["conditional"]]
    """Selects this bootstrap."""


class AutoregressionBootstrap(TypedDict, total=False):
    """Works like `conditional`, but also allows for error in the fit, at a much higher cost. The
    Nadaraya-Watson autoregression is fitted again to a simulated series for each simulated future."""

    lags: Sequence[int]
    """Which past values predict the next one, as steps back, such as `[1, 2, 12]`. If left out, up to
    three are chosen by how well they predict."""
    bandwidth: float
    """How alike two past situations must be for one to inform the other, in standard deviations of the
    series once its trend and seasons are removed. If left out, it is chosen by how well it predicts."""
    name: Required[Literal["autoregression"]]
    """Selects this bootstrap."""
    refit_bandwidth: float
    """The bandwidth for the fits to the simulated series. By default it is `bandwidth`."""


class SieveBootstrap(TypedDict, total=False):
    """Simulates a series as a linear function of its own past values, fitted again for each simulated
    future. This is the sieve bootstrap. AICc chooses how many past values count."""

    name: Required[Literal["sieve"]]
    """Selects this bootstrap."""


class Bounds(TypedDict, total=False):
    """Limits that the values cannot pass."""

    lower: float
    """The lowest possible value, such as 0 for sales."""
    upper: float
    """The highest possible value, such as a capacity."""


class ForecastDensityDistance(TypedDict, total=False):
    """Compares series by where they are heading: the whole range of outcomes that is forecast for
    each."""

    covariates: Sequence[str]
    """The names of other variables that help to forecast each series, such as its price. They are
    matched to it by `entity`, and are not forecast themselves. One that has values through the horizon
    counts as known ahead. Of any other, only the past is used."""
    known_ahead: Sequence[str]
    """Which of the `covariates` you know in advance, such as planned promotions. Of the others, only
    the past is used. A backtest needs this if the covariates end when the series do."""
    holidays: str
    """The country or region whose public holidays affect the series, such as `DE` or `DE-BY`. It works
    for hourly to monthly data."""
    events: Sequence[NamedEvent]
    """Dates of your own that affect the series, such as sales or fairs, both past and future. They work
    for hourly to monthly data."""
    horizon: Horizon
    """How many steps ahead to forecast, such as 12 for a year of monthly data. By default it is the
    shortest seasonal cycle, or else a tenth of the series' length, and at most a quarter of that
    length."""
    model: (
        Literal["auto", "ensemble", "pooled", "pretrained"]
        | AutoModel
        | PooledModel
        | PretrainedModel
        | EnsembleModel
    )
    """The forecast model that gives each step's range of outcomes. If left out, it is `auto`. It needs
    the bootstrap `auto`, which then links the steps into paths."""
    bootstrap: (
        Literal["auto", "autoregression", "conditional", "sieve"]
        | AutoBootstrap
        | ConditionalBootstrap
        | AutoregressionBootstrap
        | SieveBootstrap
    )
    """How possible futures are simulated. By default it is `auto`."""
    replicates: int
    """How many possible futures are simulated for each series. More give steadier results, and take
    longer. By default 1000."""
    transform: Literal["auto", "none", "log"]
    """Whether to work with the logarithm of the values. `auto` does so for a series above zero whose
    swings grow with its level. If you choose `none` or `log`, or give `differences`, the bootstrap
    `auto` works alone, without the default forecast."""
    differences: int
    """How many times to replace the series by its changes from step to step, to remove a trend. If left
    out, the KPSS and ADF tests decide."""
    periods: Sequence[int]
    """The lengths of the seasonal cycles, in steps, such as `[12]` for a yearly pattern in monthly
    data. If left out, they are found from the data. `[]` says that there is no season."""
    bounds: Bounds
    """Limits that no simulated future may pass, such as a floor at zero. A future that would pass one
    stays at it, so the limit itself can be a likely outcome."""
    repair: Literal["auto", "none"]
    """Whether to allow for unusual stretches of history. If left out or `auto`, each series is first
    examined for a launch, an end, closed days, one-off shocks, an unfinished last period and a floor at
    zero. `none` takes every value as it is, as every bootstrap but `auto` always does."""
    quantiles: Sequence[float]
    """The probabilities, between 0 and 1, at which to report each step's forecast. For 0.9 you get the
    value that the outcome has a 90% chance of not exceeding. By default [0.025, 0.1, 0.5, 0.9,
    0.975]."""
    thresholds: Sequence[float]
    """Values of interest, such as a target or a capacity. The result gives the chance of being above
    each at the horizon."""
    paths: int
    """How many of the simulated futures to return in full."""
    name: Required[Literal["forecast_density"]]
    """Selects this distance."""
    metric: Literal["wasserstein", "l1", "l2", "hellinger"]
    """How two forecast ranges are compared. `wasserstein` is the average gap between them, and keeps
    growing as they move apart. `l1`, `l2` and `hellinger` measure how little they overlap, so they stop
    growing once there is no overlap. By default 'wasserstein'."""
    compare: Literal["auto", "level", "change", "growth"]
    """What is compared. `level` is the forecast itself, `change` is its difference from a past value
    called the base, and `growth` is that difference as a share of the base. `auto` means `growth` if
    most series are not negative, and otherwise `change`. It also chooses `horizon`, `window`,
    `base_lag`, `spread_weight` and `bounded` so that a season is not mistaken for growth. For monthly
    data, it compares the next 12 months with the last 12. By default 'auto'."""
    window: int
    """How many forecast steps are added up before comparing, ending at the horizon. If left out, it is
    chosen when `compare` is `auto`, and is otherwise 1."""
    base_lag: int
    """How many steps before the window its base lies, such as 12 to set months against the same months
    a year earlier. It must be at least `horizon`. If left out, it is a whole number of seasonal cycles.
    But if `compare` is given and `window` is not, the base is the last value."""
    spread_weight: float
    """How much a difference in uncertainty counts, beside a difference in direction. At 0, series are
    grouped by direction alone. It changes the distances, and not the forecasts. If left out, it is a
    third when `compare` is `auto`, and otherwise 1."""
    bounded: bool
    """Whether growth is compared on a scale from −2 to 2, so that a series with a tiny base cannot
    dominate the tree, and one with no base keeps a place in it. That scale is 2(a − b)/(a + b), where a
    is the window and b is the base. If left out, it is used only when `compare` is `auto` and that
    chooses `growth`."""


class LastValueDistance(TypedDict, total=False):
    """Compares series by their last values alone."""

    name: Required[Literal["last_value"]]
    """Selects this distance."""


class EuclideanDistance(TypedDict, total=False):
    """Compares series time by time, with large differences counting for more. It is the square root of
    the sum of the squared differences, over the times that both series have."""

    average: bool
    """Whether to take the average over the times that two series share, in place of the sum. Then a
    pair that shares fewer times does not look more alike."""
    name: Required[Literal["euclidean"]]
    """Selects this distance."""


class ManhattanDistance(TypedDict, total=False):
    """Compares series time by time, by adding up the gaps between them at the times that both have."""

    average: bool
    """Whether to take the average over the times that two series share, in place of the sum. Then a
    pair that shares fewer times does not look more alike."""
    name: Required[Literal["manhattan"]]
    """Selects this distance."""


class CorrelationDistance(TypedDict, total=False):
    """Compares how closely two series move together, whatever their size. It is √(2 (1 − ρ)) for
    Pearson's correlation ρ: 0 for series that move as one, and 2 for mirror images."""

    name: Required[Literal["correlation"]]
    """Selects this distance."""


class CortDistance(TypedDict, total=False):
    """Compares series time by time, and counts them as closer if they rise and fall together. It is the
    Euclidean distance, shrunk where their steps agree and stretched where they do not."""

    average: bool
    """Whether to take the average over the times that two series share, in place of the sum. Then a
    pair that shares fewer times does not look more alike."""
    name: Required[Literal["cort"]]
    """Selects this distance."""
    weight: float
    """How much the direction of the steps counts. At 0, the distance is the Euclidean one. By default
    2.0."""


class DtwDistance(TypedDict, total=False):
    """Dynamic time warping: compares shapes, and lets one series run earlier, later, faster or slower.
    It is the square root of the least sum of squared differences, over all the ways to line the two
    up."""

    radius: int
    """How many points one series may run ahead of the other, on top of any difference in length. A
    small radius is much quicker. If left out, there is no limit."""
    name: Required[Literal["dtw"]]
    """Selects this distance."""
    precision: Literal["double", "single"]
    """How precisely to compute. `single` is about twice as fast, and keeps about six digits of the
    range of the data. By default 'double'."""


class LcssDistance(TypedDict, total=False):
    """Compares series by the longest sequence of values that they have in common, skipping outliers. It
    is the share of the shorter series that is left out of that sequence."""

    radius: int
    """How many points one series may run ahead of the other, on top of any difference in length. A
    small radius is much quicker. If left out, there is no limit."""
    epsilon: float
    """Two values match if they are no further apart than this. If left out, it is a quarter of the
    typical (median) standard deviation of the series."""
    name: Required[Literal["lcss"]]
    """Selects this distance."""


class EditDistance(TypedDict, total=False):
    """Counts the values that must be inserted, deleted or replaced to turn one series into the other.
    The count is given as a share of the longer series."""

    radius: int
    """How many points one series may run ahead of the other, on top of any difference in length. A
    small radius is much quicker. If left out, there is no limit."""
    epsilon: float
    """Two values match if they are no further apart than this. If left out, it is a quarter of the
    typical (median) standard deviation of the series."""
    name: Required[Literal["edit"]]
    """Selects this distance."""


class MsmDistance(TypedDict, total=False):
    """Move, split and merge: compares shapes as `dtw` does, but charges for each stretching of time.
    With no `radius`, it obeys the triangle inequality."""

    radius: int
    """How many points one series may run ahead of the other, on top of any difference in length. A
    small radius is much quicker. If left out, there is no limit."""
    name: Required[Literal["msm"]]
    """Selects this distance."""
    cost: float
    """The charge for each split or merge of a point. If left out, it is the typical (median) standard
    deviation of the series."""


class SbdDistance(TypedDict, total=False):
    """Shape-based distance: compares shapes whatever their size, after sliding one series along the
    other. It is 1 minus the highest cross-correlation of the z-normalised series."""

    name: Required[Literal["sbd"]]
    """Selects this distance."""


class SaxDistance(TypedDict, total=False):
    """Turns each series into a word, with a letter for the level of each stretch, and compares the
    words. This is MINDIST between SAX words, a lower bound on the Euclidean distance of the
    z-normalised series."""

    name: Required[Literal["sax"]]
    """Selects this distance."""
    segments: int
    """How many letters a word has. If left out, it is a quarter of the series' median length, and at
    most 64."""
    alphabet: int
    """How many different letters, and so levels, there are. By default 8."""


class AcfDistance(TypedDict, total=False):
    """Compares how each series depends on its own past. It is the Euclidean distance between
    autocorrelations."""

    name: Required[Literal["acf"]]
    """Selects this distance."""
    max_lag: int
    """How many steps back the autocorrelations go. If left out, it is a third of the series' median
    length, and at most 50."""


class PeriodogramDistance(TypedDict, total=False):
    """Compares the cycles that the series contain, whatever their size and timing. It is the Euclidean
    distance between periodograms, each divided by its series' variance."""

    length: int
    """Sets which cycle lengths are compared: those that fit a whole number of times into this many
    steps. If left out, it is the series' median length."""
    name: Required[Literal["periodogram"]]
    """Selects this distance."""
    log: bool
    """Whether to compare logarithms, so that weak cycles count as much as strong ones."""


class SpectralDivergenceDistance(TypedDict, total=False):
    """Compares the cycles that the series contain, by Kakizawa's symmetric divergence of smoothed
    spectra."""

    length: int
    """Sets which cycle lengths are compared: those that fit a whole number of times into this many
    steps. If left out, it is the series' median length."""
    name: Required[Literal["spectral_divergence"]]
    """Selects this distance."""
    half_width: int
    """How much each spectrum is smoothed: the number of frequencies on each side that are averaged. If
    left out, it is half the square root of each series' length."""


class PiccoloDistance(TypedDict, total=False):
    """Fits each series as a linear function of its own past values, and compares the coefficients."""

    name: Required[Literal["piccolo"]]
    """Selects this distance."""
    max_order: int
    """The most past values that a fit may use; AICc chooses how many. If left out, it is 10 log₁₀ of
    the series' median length."""


class MaharajDistance(TypedDict, total=False):
    """Measures the evidence that two series depend on their own past values in different ways. It is
    the χ² statistic for the hypothesis that they have the same autoregression."""

    name: Required[Literal["maharaj"]]
    """Selects this distance."""
    max_order: int
    """The most past values that a fit may use; AICc chooses how many. If left out, it is 10 log₁₀ of
    the series' median length, and at most 13."""


class PrecomputedDistance(TypedDict, total=False):
    """Uses a table of distances that you bring. No dataset is needed. If you name one, only its places
    are read, for a `constraint`."""

    name: Required[Literal["precomputed"]]
    """Selects this distance."""
    ids: Required[Sequence[str]]
    """The names of the things that the rows and columns of `matrix` stand for, in order."""
    matrix: Required[Sequence[Sequence[float]]]
    """The distance between each two of them. The table must be square and symmetric, with zeros on its
    diagonal and no negative number."""


class ReusedDistance(TypedDict, total=False):
    """Uses the series and distances of an earlier clustering, so that they need not be computed again.
    No dataset is needed. If you name one, only its places are read, for a `constraint`."""

    name: Required[Literal["reuse"]]
    """Selects this distance."""
    job_id: Required[EarlierJob]
    """The id of the earlier clustering. It must have succeeded, and have compared every pair of
    series."""


class AgglomerativeAlgorithm(TypedDict, total=False):
    """Builds a tree by merging the two most similar clusters, again and again, until one is left."""

    name: Required[Literal["agglomerative"]]
    """Selects this algorithm."""
    linkage: Literal["ward", "average", "single", "complete", "centroid"]
    """How the distance between two clusters is measured. `ward` favours compact clusters, and is
    SciPy's `ward` and R's `ward.D2`. `average` takes the mean over their pairs of members, `single` the
    closest pair, `complete` the furthest pair, and `centroid` the distance between their centres. By
    default 'ward'."""


class DivisiveAlgorithm(TypedDict, total=False):
    """DIANA: builds a tree by splitting the widest cluster until every series stands alone."""

    name: Required[Literal["divisive"]]
    """Selects this algorithm."""


class KMedoidsAlgorithm(TypedDict, total=False):
    """Picks k typical series, and puts every other series with the one that it is most like. It uses
    FasterPAM, or CLARA for very many series. It makes no tree."""

    name: Required[Literal["k_medoids"]]
    """Selects this algorithm."""


class KMeansAlgorithm(TypedDict, total=False):
    """Finds k averages, and puts every series with the one that it is most like. It makes no tree. With
    the distance `dtw` the averages come from DBA, and with `sbd` the method is k-Shape."""

    name: Required[Literal["k_means"]]
    """Selects this algorithm."""


class SpectralAlgorithm(TypedDict, total=False):
    """Links each series to those most like it, and cuts that network where the links are fewest. The
    clusters may have any shape. It makes no tree."""

    name: Required[Literal["spectral"]]
    """Selects this algorithm."""
    neighbors: int
    """How many similar series each series is linked to. If left out, it is 10, or a quarter of the
    series if that is fewer."""


class GeneralizedWardAlgorithm(TypedDict, total=False):
    """Wywiał's method, which gathers series that lie along one line or in one plane, even if far
    apart."""

    name: Required[Literal["generalized_ward"]]
    """Selects this algorithm."""
    r: int
    """The shape that a cluster should have: 1 for a point, 2 for a line, 3 for a plane, and so on. A
    cluster costs its size times the sum of the principal r × r minors of its scatter matrix. By default
    2."""


class SpatialConstraint(TypedDict, total=False):
    """Favours clusters whose members lie near each other on the map. It is Ward's method on a mixture
    of the distances between the series and those between their places."""

    ids: Sequence[str]
    """The ids of the series that the rows and columns of `matrix` stand for, in order."""
    matrix: Sequence[Sequence[float]]
    """The distances between the series' places, such as travel times, as a square table. If left out,
    places are read from the attributes `lat` and `lon`, or `x` and `y`."""
    name: Required[Literal["spatial"]]
    """Selects this constraint."""
    alpha: float
    """How much place counts, from 0 (not at all) to 1 (only place). If left out, it is the weight that
    makes the clusters most compact on the map while keeping 90% of their fit to the series."""


class NeighborPair(TypedDict, total=False):
    """Two series whose places are next to each other."""

    a: Required[str]
    """The id of one of the two series."""
    b: Required[str]
    """The id of the other series."""


class ContiguousConstraint(TypedDict, total=False):
    """Lets only neighbours merge, so that every cluster is one connected region on the map."""

    ids: Sequence[str]
    """The ids of the series that the rows and columns of `matrix` stand for, in order."""
    matrix: Sequence[Sequence[float]]
    """The distances between the series' places, such as travel times, as a square table. If left out,
    places are read from the attributes `lat` and `lon`, or `x` and `y`."""
    name: Required[Literal["contiguous"]]
    """Selects this constraint."""
    neighbors: Sequence[NeighborPair]
    """The pairs of series whose places are next to each other. Give either this or `nearest`."""
    nearest: int
    """Takes each series to be next to this many others, those whose places are nearest. Give either
    this or `neighbors`."""


class ArimaModel(TypedDict, total=False):
    """Seasonal ARIMA, which forecasts from past values and past errors. It is fitted by exact
    likelihood. Any order that you leave out is chosen from the data."""

    name: Required[Literal["arima"]]
    """Selects this model."""
    p: int
    """How many past values the model uses: its autoregressive order. If left out, it is chosen from 0
    to 5."""
    d: int
    """How many times the series is replaced by its changes from step to step, to remove a trend. If
    left out, the KPSS test chooses from 0 to 2."""
    q: int
    """How many past errors the model uses: its moving average order. If left out, it is chosen from 0
    to 5."""
    constant: bool
    """Whether the model has a mean, or a steady drift if `d` is 1. By default a mean is kept, and a
    drift is tried."""
    criterion: Literal["aicc", "aic", "bic"]
    """The score by which candidate models are compared. Each weighs fit against complexity, and `bic`
    favours simpler models the most. By default 'aicc'."""
    search: Literal["stepwise", "full"]
    """How candidate models are tried. `stepwise` moves from the best so far to similar ones. `full`
    tries every model with up to five free terms, and is slower. By default 'stepwise'."""
    seasonal_p: int
    """How many values from past seasonal cycles the model uses. If left out, it is chosen from 0 to
    2."""
    seasonal_d: int
    """How many times the series is replaced by its changes from one cycle to the next. If left out, it
    is 1 if the season is strong, and otherwise 0."""
    seasonal_q: int
    """How many errors from past seasonal cycles the model uses. If left out, it is chosen from 0 to
    2."""


class StlArimaModel(TypedDict, total=False):
    """Removes the seasons by STL, forecasts the rest by ARIMA, and repeats each season's last cycle."""

    name: Required[Literal["stl_arima"]]
    """Selects this model."""
    p: int
    """How many past values the model uses: its autoregressive order. If left out, it is chosen from 0
    to 5."""
    d: int
    """How many times the series is replaced by its changes from step to step, to remove a trend. If
    left out, the KPSS test chooses from 0 to 2."""
    q: int
    """How many past errors the model uses: its moving average order. If left out, it is chosen from 0
    to 5."""
    constant: bool
    """Whether the model has a mean, or a steady drift if `d` is 1. By default a mean is kept, and a
    drift is tried."""
    criterion: Literal["aicc", "aic", "bic"]
    """The score by which candidate models are compared. Each weighs fit against complexity, and `bic`
    favours simpler models the most. By default 'aicc'."""
    search: Literal["stepwise", "full"]
    """How candidate models are tried. `stepwise` moves from the best so far to similar ones. `full`
    tries every model with up to five free terms, and is slower. By default 'stepwise'."""


class EtsModel(TypedDict, total=False):
    """Exponential smoothing, which follows a level, a trend and a season, and trusts recent values
    most. Any part that you leave out is chosen from the data, by AICc."""

    name: Required[Literal["ets"]]
    """Selects this model."""
    error: Literal["additive", "multiplicative"]
    """Whether the errors keep one size (`additive`), or grow with the level (`multiplicative`)."""
    trend: Literal["none", "additive", "damped"]
    """The kind of trend. An `additive` one continues in a straight line, and a `damped` one flattens
    over the horizon."""
    season: Literal["none", "additive", "multiplicative"]
    """Whether the seasonal swings keep one size (`additive`), grow with the level (`multiplicative`),
    or are absent."""


class ThetaModel(TypedDict, total=False):
    """Smooths the seasonally adjusted series, and lets it drift at half its long-term slope."""

    name: Required[Literal["theta"]]
    """Selects this model."""


class ArModel(TypedDict, total=False):
    """An autoregression: forecasts each value as a weighted sum of past values, fitted by least
    squares."""

    name: Required[Literal["ar"]]
    """Selects this model."""
    lags: Sequence[int]
    """Which past values to use, as steps back, such as `[1, 2, 12]`. If left out, `lag_selection`
    chooses them."""
    lag_selection: Literal["aicc", "autocorrelation"]
    """How the past values are chosen if `lags` is left out. `aicc` takes the latest few, as many as
    AICc favours. `autocorrelation` takes those that the series follows most closely, however far back,
    which suits a series that repeats. By default 'aicc'."""


class HiddenVariablesModel(TypedDict, total=False):
    """Forecasts the few movements that all the series share, and derives each series' forecast from
    those. The movements are the leading principal components, and ARIMA forecasts them."""

    name: Required[Literal["hidden_variables"]]
    """Selects this model."""
    count: int
    """How many shared movements to use. If left out, it is the fewest that explain 95% of the variance,
    and at most 10."""


class NaiveModel(TypedDict, total=False):
    """Repeats the last value."""

    name: Required[Literal["naive"]]
    """Selects this model."""


class SeasonalNaiveModel(TypedDict, total=False):
    """Repeats the last seasonal cycle, so that next March is forecast to equal last March."""

    name: Required[Literal["seasonal_naive"]]
    """Selects this model."""


class DriftModel(TypedDict, total=False):
    """Continues the straight line through the first value and the last."""

    name: Required[Literal["drift"]]
    """Selects this model."""


class MeanModel(TypedDict, total=False):
    """Forecasts the average of all the past values."""

    name: Required[Literal["mean"]]
    """Selects this model."""


class StlMethod(TypedDict, total=False):
    """STL, Cleveland's method, which lets the seasonal pattern change slowly over time. It smooths by
    loess, a local regression. It can handle several seasonal cycles, and missing values."""

    name: Required[Literal["stl"]]
    """Selects this method."""
    robust: bool
    """Whether to give less weight to outliers, so that they stay in the remainder and do not bend the
    trend or the season."""
    seasonal_window: int | Literal["periodic"]
    """How many cycles the seasonal pattern is smoothed over, as an odd number. More make it change more
    slowly, and `periodic` keeps it fixed. By default it is 11 for the shortest cycle, 15 for the next,
    and so on."""
    trend_window: int
    """How many points the trend is smoothed over, as an odd number. More make it smoother. By default
    it is 1.5 × period / (1 − 1.5 / seasonal_window), and 1.6 times that with degree 2."""
    low_pass_window: int
    """How many points are used by the filter that keeps the trend out of the season, as an odd number.
    By default it is the length of the cycle."""
    seasonal_degree: int
    """The curve that is fitted locally to smooth the season: 0 for a constant, 1 for a line, and 2 for
    a parabola."""
    trend_degree: int
    """The curve that is fitted locally to smooth the trend: 0 for a constant, 1 for a line, and 2 for a
    parabola. By default 1."""
    low_pass_degree: int
    """The curve that the low-pass filter fits locally: 0, 1 or 2. By default it is `trend_degree`."""
    seasonal_jump: int
    """Saves time by fitting the season only every so many cycles, and interpolating between. By default
    it is a tenth of `seasonal_window`."""
    trend_jump: int
    """Saves time by fitting the trend only every so many points, and interpolating between. By default
    it is a tenth of `trend_window`."""
    low_pass_jump: int
    """Saves time by fitting the low-pass filter only every so many points. By default it is a tenth of
    `low_pass_window`."""
    inner_iterations: int
    """How many times the season and the trend are refined in turn. By default it is 2, or 1 with
    `robust`."""
    outer_iterations: int
    """How many times outliers are found and weighted again. By default it is 0, or 15 with `robust`."""
    rounds: int
    """How many times each seasonal cycle is fitted in turn, if there are several. By default 2."""


class ClassicalMethod(TypedDict, total=False):
    """The classical method: a centred moving average is the trend, and the season never changes."""

    name: Required[Literal["classical"]]
    """Selects this method."""


class OptimalSegments(TypedDict, total=False):
    """Finds the segments that fit the series best, with the least possible sum of squared errors."""

    name: Required[Literal["optimal"]]
    """Selects this method."""
    fit: Literal["line", "level"]
    """Whether each segment is a sloping `line`, or a flat `level`. By default 'line'."""
    min_size: int
    """The fewest values that a segment may have. By default it is 3 for a line, and 2 for a level."""


class WardSegments(TypedDict, total=False):
    """Merges points into segments one step at a time, by Wywiał's generalised Ward method. Each point
    is a position and a value."""

    name: Required[Literal["generalized_ward"]]
    """Selects this method."""
    r: int
    """At 2, it gathers points that lie near a line. At 1, it gathers points that lie near each other.
    By default 2."""
    contiguous: bool
    """Whether each segment must be one unbroken stretch of time. By default True."""


class NearestNeighbors(TypedDict, total=False):
    """Gives each series the label that is commonest among the labelled series most like it."""

    distance: (
        Literal[
            "acf",
            "correlation",
            "cort",
            "dtw",
            "edit",
            "euclidean",
            "last_value",
            "lcss",
            "maharaj",
            "manhattan",
            "msm",
            "periodogram",
            "piccolo",
            "sax",
            "sbd",
            "spectral_divergence",
        ]
        | LastValueDistance
        | EuclideanDistance
        | ManhattanDistance
        | CorrelationDistance
        | CortDistance
        | DtwDistance
        | LcssDistance
        | EditDistance
        | MsmDistance
        | SbdDistance
        | SaxDistance
        | AcfDistance
        | PeriodogramDistance
        | SpectralDivergenceDistance
        | PiccoloDistance
        | MaharajDistance
    )
    """How to measure how different two series are. By default it is `dtw`."""
    name: Required[Literal["nearest_neighbors"]]
    """Selects this method."""
    neighbors: int
    """How many of the most similar labelled series vote. If left out, the number from 1 to 15 that does
    best on the labelled series is used."""


class RuleInduction(TypedDict, total=False):
    """Learns a few rules that a person can read, about rises, falls or cycles in the series."""

    name: Required[Literal["rules"]]
    """Selects this method."""
    basis: Literal["haar", "fourier"]
    """What the rules look at. `haar` looks at rises and falls at fixed places in the series. `fourier`
    looks at cycles, wherever they start. By default 'haar'."""
    max_conditions: int
    """The most conditions that one rule may have. By default 6."""


class LabelPropagation(TypedDict, total=False):
    """Spreads labels from each series to those most like it, so that unlabelled series help to carry
    them."""

    distance: (
        Literal[
            "acf",
            "correlation",
            "cort",
            "dtw",
            "edit",
            "euclidean",
            "last_value",
            "lcss",
            "maharaj",
            "manhattan",
            "msm",
            "periodogram",
            "piccolo",
            "sax",
            "sbd",
            "spectral_divergence",
        ]
        | LastValueDistance
        | EuclideanDistance
        | ManhattanDistance
        | CorrelationDistance
        | CortDistance
        | DtwDistance
        | LcssDistance
        | EditDistance
        | MsmDistance
        | SbdDistance
        | SaxDistance
        | AcfDistance
        | PeriodogramDistance
        | SpectralDivergenceDistance
        | PiccoloDistance
        | MaharajDistance
    )
    """How to measure how different two series are. By default it is `dtw`."""
    name: Required[Literal["label_propagation"]]
    """Selects this method."""
    neighbors: int
    """How many similar series each series is linked to. If left out, whichever of 2, 3, 5 and 10 does
    best on the labelled series is used."""


class MiniRocket(TypedDict, total=False):
    """MiniRocket: learns from thousands of small patterns. It is usually the most accurate, and it is
    quick."""

    name: Required[Literal["minirocket"]]
    """Selects this method."""
    features: int
    """How many patterns are measured in each series, rounded down to a multiple of 84. Fewer are
    quicker. By default 10000."""


class InterpolateStep(TypedDict, total=False):
    """Fills in missing values from those around them."""

    name: Required[Literal["interpolate"]]
    """Selects this step."""
    method: Literal["linear", "spline", "previous"]
    """How a gap is filled. `linear` draws a straight line across it, `spline` draws a smooth curve (the
    natural cubic spline), and `previous` repeats the last value before it. By default 'linear'."""
    max_gap: int
    """The longest run of missing values to fill. A longer one is left as it is."""
    extend: bool
    """Whether to fill missing values at the start and the end too, with the nearest value."""


class FillZerosStep(TypedDict, total=False):
    """Replaces each missing value by 0, as for a day on which nothing was sold."""

    name: Required[Literal["fill_zeros"]]
    """Selects this step."""
    extend: bool
    """Whether to add zeros before and after each series too, so that all the job's series span the same
    times. That is done only if this is the first step, or follows nothing but sums by `resample`. By
    default True."""


class ResampleStep(TypedDict, total=False):
    """Puts all the series on one regular calendar, such as daily or monthly, whatever their times
    were."""

    name: Required[Literal["resample"]]
    """Selects this step."""
    frequency: Required[str]
    """The new step between values, as an ISO 8601 duration such as `P1D` (a day) or `P1M` (a month), or
    `weekday`."""
    method: Literal["linear", "spline", "previous", "mean", "median", "sum"]
    """How the new values are made. `linear`, `spline` and `previous` interpolate at each new time.
    `mean`, `median` and `sum` combine the values from each new time until the next. By default
    'linear'."""
    max_gap: int
    """The longest run of new times to interpolate across, where no value lies between them. A longer
    run is left missing."""


class BinStep(TypedDict, total=False):
    """Replaces each run of `size` points by one value, at the time of its first."""

    name: Required[Literal["bin"]]
    """Selects this step."""
    size: Required[int]
    """How many points are combined into one. Any that are left over at the end are dropped."""
    method: Literal["mean", "median", "sum"]
    """How the values in each run are combined. Missing values are left out. By default 'mean'."""


class MovingAverageStep(TypedDict, total=False):
    """Smooths the series by a moving average. It is missing where its window reaches past an end of the
    series."""

    name: Required[Literal["moving_average"]]
    """Selects this step."""
    window: Required[int]
    """How many points are averaged."""
    centered: bool
    """Whether the window is centred on each point. Otherwise it ends at the point, and so uses no later
    value."""


class ExponentialSmoothingStep(TypedDict, total=False):
    """Smooths the series by an average in which older values count less and less. Starting from the
    first value, s(t) = alpha · y(t) + (1 − alpha) · s(t − 1)."""

    name: Required[Literal["exponential_smoothing"]]
    """Selects this step."""
    alpha: float
    """How much the newest value counts, from 0 to 1. A lower number gives a smoother series. By default
    0.3."""


class LoessStep(TypedDict, total=False):
    """Smooths the series by fitting a curve around each point (loess). It also fills gaps."""

    name: Required[Literal["loess"]]
    """Selects this step."""
    window: int
    """How many neighbouring points each fit uses, as an odd number. By default it is a quarter of the
    series."""
    degree: int
    """The curve that is fitted: 0 for a constant, 1 for a line, and 2 for a parabola, which keeps peaks
    and troughs. By default 1."""
    robust: bool
    """Whether to give less weight to outliers."""


class NormalizeStep(TypedDict, total=False):
    """Puts all the series on a common scale."""

    name: Required[Literal["normalize"]]
    """Selects this step."""
    method: Literal["z", "range"]
    """`z` gives each series a mean of 0 and a (population) standard deviation of 1. `range` makes it
    run from 0 to 1. By default 'z'."""


class LogStep(TypedDict, total=False):
    """Takes the natural logarithm, which turns steady percentage growth into a line. Values must be
    above 0."""

    name: Required[Literal["log"]]
    """Selects this step."""


class Log1pStep(TypedDict, total=False):
    """Takes the natural logarithm of 1 + value, which suits counts that may be zero."""

    name: Required[Literal["log1p"]]
    """Selects this step."""


class BoxCoxStep(TypedDict, total=False):
    """Evens out swings that grow with the level, by the Box-Cox transform. That is (value^power − 1) /
    power, or the logarithm for a power of 0."""

    name: Required[Literal["box_cox"]]
    """Selects this step."""
    power: float
    """The power, known as λ. By default it is the one between 0 and 1 that best evens out each series'
    swings, by Guerrero's method."""


class DifferenceStep(TypedDict, total=False):
    """Replaces each value by its change since `lag` steps earlier. The series then starts that much
    later."""

    name: Required[Literal["difference"]]
    """Selects this step."""
    lag: int
    """How many steps back the value that is subtracted lies. By default 1."""
    order: int
    """How many times to take such changes, one after the other. By default 1."""


class SeasonalDifferenceStep(TypedDict, total=False):
    """Replaces each value by its change since one seasonal cycle earlier. The series starts a cycle
    later."""

    name: Required[Literal["seasonal_difference"]]
    """Selects this step."""
    period: int
    """The length of the cycle, in steps. By default it is the shortest that is usual at the data's
    frequency, or else the one that is found in each series."""


class HaarRepresentation(TypedDict, total=False):
    """Writes the series as a sum of steps (Haar wavelets). It suits jumps and spikes, and takes any
    length."""

    count: int
    """How many coefficients to keep: the constant, and then those that explain the most. Give either
    this or `energy`."""
    energy: float
    """Keep the fewest coefficients that explain this share of the series' variance. 1 keeps them all.
    It is 0.95 unless `count` is given."""
    name: Required[Literal["haar"]]
    """Selects this method."""


class FourierRepresentation(TypedDict, total=False):
    """Writes the series as a sum of regular waves, and lists the dominant ones. It suits a series that
    repeats."""

    count: int
    """How many coefficients to keep: the constant, and then those that explain the most. Give either
    this or `energy`."""
    energy: float
    """Keep the fewest coefficients that explain this share of the series' variance. 1 keeps them all.
    It is 0.95 unless `count` is given."""
    name: Required[Literal["fourier"]]
    """Selects this method."""
    threshold: float
    """A wave is dominant if its amplitude is this many standard deviations above the average amplitude.
    By default 3.0."""
    min_period: float
    """The shortest cycle that a dominant wave may have, in steps. By default 2.0."""
    min_cycles: int
    """How many times a dominant wave must repeat within the series. By default 2."""


class CosineRepresentation(TypedDict, total=False):
    """Writes the series as a sum of cosine waves. It packs a smooth series into the fewest
    coefficients."""

    count: int
    """How many coefficients to keep: the constant, and then those that explain the most. Give either
    this or `energy`."""
    energy: float
    """Keep the fewest coefficients that explain this share of the series' variance. 1 keeps them all.
    It is 0.95 unless `count` is given."""
    name: Required[Literal["cosine"]]
    """Selects this method."""


class PaaRepresentation(TypedDict, total=False):
    """Cuts the series into equal stretches, and keeps the average of each. This is the piecewise
    aggregate approximation."""

    segments: int
    """How many equal stretches to cut the series into. By default it is 16, or one for each point of a
    shorter series."""
    name: Required[Literal["paa"]]
    """Selects this method."""


class SaxRepresentation(TypedDict, total=False):
    """Writes the series as a word, with a letter for the level of each stretch. This is the symbolic
    aggregate approximation of the z-normalised series."""

    segments: int
    """How many equal stretches to cut the series into. By default it is 16, or one for each point of a
    shorter series."""
    name: Required[Literal["sax"]]
    """Selects this method."""
    alphabet: int
    """How many different letters, and so levels, there are. By default 4."""
    breakpoints: Literal["normal", "equal_depth"]
    """Where one letter ends and the next begins. `normal` makes the letters equally likely under a
    normal bell curve. `equal_depth` makes them equally frequent in each series. By default 'normal'."""


class ClosestPairs(TypedDict, total=False):
    """Finds the two stretches that are most alike, then the next two among those left, and so on."""

    name: Required[Literal["closest_pairs"]]
    """Selects this method."""


class EuclideanMatch(TypedDict, total=False):
    """Compares two stretches point by point."""

    name: Required[Literal["euclidean"]]
    """Selects this distance."""


class DtwMatch(TypedDict, total=False):
    """Compares stretches by dynamic time warping, which also matches a shape that runs faster or
    slower."""

    name: Required[Literal["dtw"]]
    """Selects this distance."""
    radius: int
    """How many points one stretch may run ahead of the other. By default it is a tenth of the
    window."""


class MostFrequent(TypedDict, total=False):
    """Finds the stretches that have the most close matches. Any two motifs differ by at least twice
    `max_distance`."""

    name: Required[Literal["most_frequent"]]
    """Selects this method."""
    max_distance: float
    """Two stretches match if they are no further apart than this. If left out, it is the distance
    between two typical stretches whose correlation is 0.9."""
    distance: Literal["dtw", "euclidean"] | EuclideanMatch | DtwMatch
    """How two stretches are compared. By default it is `euclidean`."""


class FrequentPatterns(TypedDict, total=False):
    """Turns each series into letters, and finds the sequences of letters that come often, even with
    gaps."""

    name: Required[Literal["patterns"]]
    """Selects this method."""
    symbols: Literal["sax", "haar"]
    """What a letter stands for. With `sax` it is a stretch's level, and with `haar` how much the
    stretch rises. `a` is the lowest. By default 'sax'."""
    resolutions: Sequence[int]
    """How many points one letter stands for. Each number is searched separately. If left out, they are
    a quarter, a half and the whole of the default window."""
    alphabet: int
    """How many different letters there are. By default 4."""
    min_share: float
    """How common a pattern must be, from 0 to 1. Within a series, it is the share of the places at
    which the pattern starts, 0.05 by default. Across series, it is the share of the series that have
    it, 0.5 by default."""
    max_gap: int
    """How many other letters may come between two consecutive letters of a pattern. By default 1."""
    min_length: int
    """The fewest letters that a pattern may have. By default 2."""
    max_length: int
    """The most letters that a pattern may have. By default 6."""

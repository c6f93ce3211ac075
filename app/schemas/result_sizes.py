"""How large a job's result will be, estimated from its spec and the lengths of its series.

An estimate counts what grows with the request, and leaves out what the data decide, such as the number of
anomalies. So it errs low. The constants are those of the stored JSON, which a test compares them with.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.calendar.frequency import Frequency
from app.calendar.panel import Panel
from app.limits import MOST_BAND_POINTS
from app.schemas.anomalies import AnomalySpec
from app.schemas.backtests import DEFAULT_ORIGINS, BacktestSpec
from app.schemas.classifications import ClassificationSpec
from app.schemas.clustering_distances import ForecastDensityDistance
from app.schemas.clusterings import ClusteringSpec
from app.schemas.decompositions import DecompositionSpec
from app.schemas.densities import DensityOptions, DensitySpec
from app.schemas.descriptions import DescriptionSpec
from app.schemas.discords import DiscordSpec
from app.schemas.entities import group_series
from app.schemas.events import EventSpec
from app.schemas.forecast_models import targets
from app.schemas.forecasts import ForecastSpec
from app.schemas.jobs import EarlierJob, JobSpec, default_horizon
from app.schemas.motifs import FrequentPatterns, MotifSpec
from app.schemas.representations import BasisRepresentation, RepresentationSpec
from app.schemas.segmentations import SegmentationSpec
from app.schemas.transform_steps import ResampleStep
from app.schemas.transforms import TransformSpec

Earlier = Mapping[str, EarlierJob]

_NUMBER_BYTES = 19
"""A computed number with all its digits, and a comma."""
_ROUND_NUMBER_BYTES = 4
"""As in `0.0,`: all that a constant series gives, and the least that one of the input's values takes."""
_TIME_BYTES = 12
_DOUBLE_BYTES = 8
_COMPRESSED_NUMBER_BYTES = 7
_COMPRESSED_TEXT_SHARE = 0.002
_DENSITY_GRID_POINTS = 128


@dataclass(frozen=True)
class Size:
    """What a result consists of."""

    numbers: float = 0
    """How many computed numbers it has in JSON."""
    text: float = 0
    """Bytes of field names, times and whatever else repeats."""
    doubles: float = 0
    """How many numbers it has in binary arrays."""

    def __add__(self, other: "Size") -> "Size":
        return Size(self.numbers + other.numbers, self.text + other.text, self.doubles + other.doubles)

    def __mul__(self, times: float) -> "Size":
        return Size(self.numbers * times, self.text * times, self.doubles * times)

    def plain_bytes(self, varying: float = 1) -> float:
        """Give its size before compression. `varying` is the share of the series that are not constant."""
        number_bytes = varying * _NUMBER_BYTES + (1 - varying) * _ROUND_NUMBER_BYTES
        return self.text + number_bytes * self.numbers + _DOUBLE_BYTES * self.doubles

    def compressed_bytes(self, varying: float = 1) -> float:
        """Give its size after compression, which leaves little but the digits of the numbers."""
        digits = varying * _COMPRESSED_NUMBER_BYTES * (self.numbers + self.doubles)
        return digits + _COMPRESSED_TEXT_SHARE * self.plain_bytes(varying)


def result_size(spec: JobSpec, panel: Panel, earlier: Earlier) -> Size:
    """Estimate what a job will keep: its entries, and the models, distances or dataset beside them."""
    return _ESTIMATES.get(type(spec), _short_entries)(spec, panel, earlier)


def _short_entries(_spec: JobSpec, panel: Panel, _: Earlier) -> Size:
    """The least of any kind, for one that has no estimate of its own."""
    return Size(text=50) * len(panel)


def _times(panel: Panel) -> Size:
    """The time of one point, if the series have times."""
    return Size(text=_TIME_BYTES if panel.calendar else 0)


def _copied_point(panel: Panel) -> Size:
    """One value of the input, with its time."""
    return Size(text=_ROUND_NUMBER_BYTES) + _times(panel)


def _points(panel: Panel) -> float:
    return float(panel.lengths.sum())


def _density(options: DensityOptions, horizon: int, panel: Panel) -> Size:
    """One series' entry."""
    quantile = Size(numbers=1, text=29)
    step = Size(numbers=1, text=45) + _times(panel) + quantile * len(options.quantiles)
    return Size(numbers=2 * _DENSITY_GRID_POINTS, text=350) + step * horizon


def _densities(spec: DensitySpec, panel: Panel, _: Earlier) -> Size:
    horizon = spec.horizon or default_horizon(panel, spec.periods)
    extras = Size(numbers=min(spec.paths, spec.replicates) * horizon, text=38 * len(spec.thresholds))
    return (_density(spec, horizon, panel) + extras) * len(panel)


def _clusterings(spec: ClusteringSpec, panel: Panel, earlier: Earlier) -> Size:
    count = spec._count(panel, earlier)
    member = Size(numbers=1, text=110, doubles=4)
    if isinstance(distance := spec.distance, ForecastDensityDistance):
        member += _density(distance, distance.horizon or default_horizon(panel, distance.periods), panel)
    pairs = 0 if spec.is_sampled(count) else count * (count - 1) / 2
    return member * count + Size(doubles=pairs)


def _forecasts(spec: ForecastSpec, panel: Panel, _: Earlier) -> Size:
    panel = targets(panel, spec.regressors)
    horizon = spec.horizon or default_horizon(panel, spec.periods)
    bounds = 2 * len(spec.levels) + len(spec.quantiles or ())
    # A mean is often the same at every step, and so are the parts that explain it.
    step = Size(numbers=bounds, text=_NUMBER_BYTES * (1 + spec.explain)) + _times(panel)
    return (Size(numbers=10, text=900) + step * horizon) * len(spec.with_aggregates(panel))


def _backtests(spec: BacktestSpec, panel: Panel, _: Earlier) -> Size:
    panel = targets(panel, spec.regressors)
    horizon = spec.horizon or default_horizon(panel, spec.periods)
    room = np.maximum(panel.lengths - horizon, 0) // (spec.step or horizon)
    origins = float(np.minimum(room, spec.origins or DEFAULT_ORIGINS).mean())
    model = Size(numbers=9 + len(spec.levels), text=250 + 35 * len(spec.levels))
    origin = Size(text=40)
    if spec.include_forecasts:
        bounds = 2 * len(spec.levels) + len(spec.quantiles)
        model += Size(numbers=horizon * bounds, text=60 + 25 * bounds) * origins
        origin += Size(text=_ROUND_NUMBER_BYTES * horizon)
    return (model * len(spec.contestants()) + origin * origins) * len(spec.with_aggregates(panel))


def _descriptions(spec: DescriptionSpec, panel: Panel, _: Earlier) -> Size:
    halves = panel.lengths // 2
    lags = np.minimum(halves, spec.max_lag or 10 * np.log10(np.maximum(panel.lengths, 1))).sum()
    frequencies = np.minimum(halves, spec.spectrum_size).sum()
    # Series of one length have the same frequencies.
    curves = Size(numbers=float(2 * lags + frequencies), text=float(_NUMBER_BYTES * frequencies))
    return Size(numbers=20, text=750) * len(panel) + curves


def _decompositions(spec: DecompositionSpec, panel: Panel, _: Earlier) -> Size:
    # A trend and a remainder; with seasons also each of those, and the adjusted series.
    seasons = len([period for period in spec.periods or () if period > 1])
    point = Size(numbers=2 + seasons + (seasons > 0)) + _copied_point(panel)
    return Size(text=250) * len(panel) + point * _points(panel)


def _segmentations(spec: SegmentationSpec, panel: Panel, _: Earlier) -> Size:
    # Each stage lists every position, in its groups.
    stages = np.minimum(panel.lengths // 3, spec.k or spec.max_k)
    positions = float((stages * panel.lengths).sum())
    listed = Size(numbers=2, text=50) * float(stages.sum()) + Size(text=_ROUND_NUMBER_BYTES * positions)
    return Size(text=250) * len(panel) + listed + _copied_point(panel) * _points(panel)


def _classifications(spec: ClassificationSpec, panel: Panel, _: Earlier) -> Size:
    count = len(group_series(panel, by_entity=True)) if spec.by_entity else len(panel)
    return Size(text=150) * count


def _transforms(spec: TransformSpec, panel: Panel, _: Earlier) -> Size:
    entries = Size(text=100 + 75 * len(spec.steps)) * len(panel)
    points = _points(panel)
    for step in spec.steps:
        if step.name == "bin":
            return entries  # The series may become as short as one point.
        if isinstance(step, ResampleStep) and panel.calendar:
            points = float(Frequency.parse(step.frequency).steps_to(panel.starts, panel.ends).sum())
    # The new dataset's values may be as round as the old ones.
    point = Size(text=_DOUBLE_BYTES) + _copied_point(panel) * spec.include_values
    return entries + point * points


def _representations(spec: RepresentationSpec, panel: Panel, _: Earlier) -> Size:
    size = Size(text=200) * len(panel) + _times(panel) * _points(panel)
    method = spec.method
    # A reconstruction from means or from Haar coefficients is a few values, each repeated.
    is_smooth = method.name in ("cosine", "fourier")
    size += (Size(numbers=1) if is_smooth else Size(text=_NUMBER_BYTES)) * _points(panel)
    if isinstance(method, BasisRepresentation) and (method.count or method.energy == 1):
        available = panel.lengths // 2 if method.name == "fourier" else panel.lengths
        size += Size(numbers=2, text=100) * float(np.minimum(available, method.count or available).sum())
    return size


def _alarm(panel: Panel) -> Size:
    """The curve of the whole panel, which is kept for charts."""
    return (Size(doubles=1) + _times(panel)) * float(panel.lengths.max())


def _anomalies(spec: AnomalySpec, panel: Panel, _: Earlier) -> Size:
    # Each point has what was expected, and a bound on either side: in its entry, or kept for charts.
    point = Size()
    if spec.include_scores:
        point = Size(numbers=4) + _copied_point(panel)
    elif _points(panel) <= MOST_BAND_POINTS:
        point = Size(doubles=3)
    return Size(text=130) * len(panel) + _alarm(panel) + point * _points(panel)


def _events(spec: EventSpec, panel: Panel, _: Earlier) -> Size:
    scores = (Size(numbers=1) + _times(panel)) * float(panel.lengths.max() * spec.include_scores)
    # Each series keeps the state of its filter, for `weights_from`.
    return Size(numbers=2, text=7000) * len(panel) + _alarm(panel) + scores


def _discords(spec: DiscordSpec, panel: Panel, _: Earlier) -> Size:
    window = spec.window_in(panel)
    discords = float(np.minimum(panel.lengths // (2 * window), spec.count).sum())
    windows = float(np.maximum(panel.lengths - window + 1, 0).sum())
    profiles = (Size(numbers=1) + _times(panel)) * (windows * spec.include_profile)
    return Size(text=100) * len(panel) + Size(numbers=1, text=65) * discords + profiles


def _motifs(spec: MotifSpec, panel: Panel, _: Earlier) -> Size:
    size = Size(text=100) * len(panel)
    if spec.scope == "within" and not isinstance(spec.method, FrequentPatterns):
        for window in spec.windows_in(panel):
            motifs = float(np.minimum(panel.lengths // (4 * window), spec.count).sum())
            size += Size(numbers=1, text=230 + _ROUND_NUMBER_BYTES * window) * motifs
    return size


_ESTIMATES: dict[type[JobSpec], Callable[[Any, Panel, Earlier], Size]] = {
    ClusteringSpec: _clusterings,
    DensitySpec: _densities,
    ForecastSpec: _forecasts,
    BacktestSpec: _backtests,
    DescriptionSpec: _descriptions,
    DecompositionSpec: _decompositions,
    SegmentationSpec: _segmentations,
    ClassificationSpec: _classifications,
    TransformSpec: _transforms,
    RepresentationSpec: _representations,
    AnomalySpec: _anomalies,
    EventSpec: _events,
    DiscordSpec: _discords,
    MotifSpec: _motifs,
}

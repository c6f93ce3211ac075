"""The job kinds. A line here gives a kind its routes, and `worker/jobs/<name>.py` runs it."""

from dataclasses import dataclass
from typing import Any, cast

from app.schemas.anomalies import AnomalyResult, AnomalySpec
from app.schemas.backtests import BacktestResult, BacktestSpec
from app.schemas.classifications import ClassificationResult, ClassificationSpec
from app.schemas.clustering_results import ClusteringResult
from app.schemas.clusterings import ClusteringSpec
from app.schemas.decompositions import DecompositionResult, DecompositionSpec
from app.schemas.densities import DensityResult, DensitySpec
from app.schemas.descriptions import DescriptionResult, DescriptionSpec
from app.schemas.discords import DiscordResult, DiscordSpec
from app.schemas.events import EventResult, EventSpec
from app.schemas.forecasts import ForecastResult, ForecastSpec
from app.schemas.jobs import JobResult, JobSpec, SeriesResult
from app.schemas.motifs import MotifResult, MotifSpec
from app.schemas.representations import RepresentationResult, RepresentationSpec
from app.schemas.segmentations import SegmentationResult, SegmentationSpec
from app.schemas.transforms import TransformResult, TransformSpec


@dataclass(frozen=True)
class Kind:
    """A kind of job: its names, its spec and its result."""

    name: str
    """The last part of its route, and the name of its module in `worker/jobs`."""
    noun: str
    """The singular, as in `ForecastJob` and `get_forecast_job`."""
    action: str
    """The name of its POST operation, and so of an SDK's method."""
    spec: type[JobSpec]
    result: type[JobResult[Any]]
    question: str
    """What it answers, in plain words: the summary of its POST operation, and its name on the page."""
    main_options: tuple[str, ...] = ()
    """Fields of the spec that the page shows up front, besides the required ones."""

    @property
    def entry(self) -> type[SeriesResult]:
        """Return the class of one series' entry in the result."""
        return cast(Any, self.result.model_fields["series"].annotation).__args__[0]  # type: ignore[no-any-return]


_FORECAST_OPTIONS = ("horizon", "variable", "covariates", "holidays")
_KINDS: list[Kind] = [
    # The main job comes first: kernels are compiled in this order.
    Kind(
        "clusterings",
        "clustering",
        "cluster_series",
        ClusteringSpec,
        ClusteringResult,
        "Which are heading the same way?",
        ("k",),
    ),
    Kind(
        "densities",
        "density",
        "forecast_densities",
        DensitySpec,
        DensityResult,
        "How likely is each outcome?",
        _FORECAST_OPTIONS,
    ),
    Kind(
        "forecasts",
        "forecast",
        "forecast_series",
        ForecastSpec,
        ForecastResult,
        "What comes next?",
        _FORECAST_OPTIONS,
    ),
    Kind(
        "backtests",
        "backtest",
        "backtest_models",
        BacktestSpec,
        BacktestResult,
        "Which model would have done best?",
        _FORECAST_OPTIONS,
    ),
    Kind(
        "descriptions",
        "description",
        "describe_series",
        DescriptionSpec,
        DescriptionResult,
        "What is each series like?",
    ),
    Kind(
        "decompositions",
        "decomposition",
        "decompose_series",
        DecompositionSpec,
        DecompositionResult,
        "What is trend, and what is season?",
        ("periods",),
    ),
    Kind(
        "segmentations",
        "segmentation",
        "segment_series",
        SegmentationSpec,
        SegmentationResult,
        "Where did the trend change?",
        ("k",),
    ),
    Kind(
        "classifications",
        "classification",
        "classify_series",
        ClassificationSpec,
        ClassificationResult,
        "Which label fits the others?",
        ("method",),
    ),
    Kind(
        "transforms",
        "transform",
        "transform_series",
        TransformSpec,
        TransformResult,
        "Can it be filled, smoothed or rescaled?",
    ),
    Kind(
        "representations",
        "representation",
        "represent_series",
        RepresentationSpec,
        RepresentationResult,
        "Which few numbers sum it up?",
    ),
    Kind("anomalies", "anomaly", "find_anomalies", AnomalySpec, AnomalyResult, "What is odd?"),
    Kind(
        "events",
        "event",
        "detect_events",
        EventSpec,
        EventResult,
        "What signals a known event?",
        ("event_times", "event_positions"),
    ),
    Kind(
        "discords",
        "discord",
        "find_discords",
        DiscordSpec,
        DiscordResult,
        "Which stretches are like no other?",
        ("window",),
    ),
    Kind("motifs", "motif", "find_motifs", MotifSpec, MotifResult, "Which shapes repeat?", ("window",)),
]
KINDS = {kind.name: kind for kind in _KINDS}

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
    name: str
    noun: str
    """The singular, which names its operations: `create_forecast` and `get_forecast`."""
    spec: type[JobSpec]
    result: type[JobResult[Any]]

    @property
    def entry(self) -> type[SeriesResult]:
        return cast(Any, self.result.model_fields["series"].annotation).__args__[0]  # type: ignore[no-any-return]


_KINDS: list[Kind] = [
    # The main job comes first: kernels are compiled in this order.
    Kind("clusterings", "clustering", ClusteringSpec, ClusteringResult),
    Kind("densities", "density", DensitySpec, DensityResult),
    Kind("forecasts", "forecast", ForecastSpec, ForecastResult),
    Kind("backtests", "backtest", BacktestSpec, BacktestResult),
    Kind("descriptions", "description", DescriptionSpec, DescriptionResult),
    Kind("decompositions", "decomposition", DecompositionSpec, DecompositionResult),
    Kind("segmentations", "segmentation", SegmentationSpec, SegmentationResult),
    Kind("classifications", "classification", ClassificationSpec, ClassificationResult),
    Kind("transforms", "transform", TransformSpec, TransformResult),
    Kind("representations", "representation", RepresentationSpec, RepresentationResult),
    Kind("anomalies", "anomaly", AnomalySpec, AnomalyResult),
    Kind("events", "event", EventSpec, EventResult),
    Kind("discords", "discord", DiscordSpec, DiscordResult),
    Kind("motifs", "motif", MotifSpec, MotifResult),
]
KINDS = {kind.name: kind for kind in _KINDS}

"""Admitting a `clusterings` job. Its checks and its costs each have a file of their own."""

from app.admission.clustering_checks import check_clustering, incompatible
from app.admission.clustering_costs import clustering_cost, is_sampled, member_count
from app.admission.kinds.densities import density_size
from app.admission.rules import Earlier, Rules
from app.admission.sizes import Size
from app.calendar.panel import Panel
from app.schemas.clustering_distances import ForecastDensityDistance
from app.schemas.clusterings import ClusteringSpec
from app.schemas.drivers import Drivers


def _completed(spec: ClusteringSpec, earlier: Earlier) -> ClusteringSpec:
    """Hand the covariates, holidays and events of the top level to the distance."""
    given = {name: value for name in Drivers.model_fields if (value := getattr(spec, name)) is not None}
    if not given:
        return spec
    for name, value in given.items():
        if not isinstance(spec.distance, ForecastDensityDistance):
            detail = (
                f"{name} is for the distance forecast_density, as {spec.distance.name} makes no "
                "forecast. Leave one out."
            )
            raise incompatible(f"/{name}", detail)
        if getattr(spec.distance, name) not in (None, value):
            raise incompatible(f"/{name}", f"{name} differs from distance.{name}. Give it once.")
    return spec.model_copy(update={"distance": spec.distance.model_copy(update=given)})


def _result_size(spec: ClusteringSpec, panel: Panel, earlier: Earlier) -> Size:
    count = member_count(spec, panel, earlier)
    member = Size(numbers=1, text=110, doubles=4)
    if isinstance(spec.distance, ForecastDensityDistance):
        member += density_size(spec.distance, panel)
    pairs = 0 if is_sampled(spec, count) else count * (count - 1) / 2
    return member * count + Size(doubles=pairs)


RULES = Rules(check=check_clustering, cost=clustering_cost, result_size=_result_size, completed=_completed)

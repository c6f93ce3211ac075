"""The forecast models that learn across series."""

from dataclasses import dataclass
from importlib.util import find_spec
from typing import Annotated, Literal, Self

from pydantic import Field, ValidationInfo, model_validator

from app.schemas.jobs import ACCEPTED
from app.schemas.model_base import AutoModel, ForecastModel
from app.schemas.problems import ProblemError
from app.settings import settings

INSTALL_PRETRAINED = "Install it where the workers run, with: pip install 'morrow[pretrained]'"


@dataclass(frozen=True)
class Members:
    """What a model is made of."""

    name: str
    auto: bool = False
    pooled: bool = False
    pretrained: bool = False


class PanelModelSpec(ForecastModel):
    """A model that needs work on the whole panel before it can forecast a series."""

    takes_drivers = True

    @property
    def members(self) -> Members:
        """Return the models that this one is made of."""
        return Members(self.name, pooled=self.name == "pooled", pretrained=self.name == "pretrained")

    @model_validator(mode="after")
    def _is_installed(self, info: ValidationInfo) -> Self:
        if self.members.pretrained and info.context != ACCEPTED:
            check_pretrained()
        return self


class PooledModel(PanelModelSpec):
    """Learns from all the job's series together, with one LightGBM model.

    It uses their past values, the calendar, their covariates and their attributes.
    """

    name: Literal["pooled"]
    """Selects this model."""


class PretrainedModel(PanelModelSpec):
    """Chronos, a neural network that was trained beforehand on many other series.

    The workers need `morrow[pretrained]` installed.
    """

    name: Literal["pretrained"]
    """Selects this model."""


class EnsembleModel(PanelModelSpec):
    """Averages the forecasts of `auto` and `pooled`.

    It is the most accurate choice for many related series.
    """

    name: Literal["ensemble"]
    """Selects this model."""
    pretrained: bool = False
    """Whether to add the model `pretrained` to the average."""

    @property
    def members(self) -> Members:
        """Return `auto` and `pooled`, with `pretrained` if it was asked for."""
        return Members(self.name, auto=True, pooled=True, pretrained=self.pretrained)


DensityModelSpec = Annotated[
    AutoModel | PooledModel | PretrainedModel | EnsembleModel, Field(discriminator="name")
]


def check_pretrained() -> None:
    """Refuse a job that needs Chronos if the workers have none. This imports neither it nor torch."""
    stated = settings().pretrained
    if stated is False:
        raise ProblemError(
            "pretrained_unavailable",
            f"The pretrained model is turned off here by MORROW_PRETRAINED. {INSTALL_PRETRAINED}, and set "
            "that to true. Or use `ensemble` without it.",
        )
    if stated is None and find_spec("chronos") is None:
        raise ProblemError(
            "pretrained_unavailable",
            f"The pretrained model is not installed. {INSTALL_PRETRAINED}, and restart. If they run on other "
            "machines than the API, set MORROW_PRETRAINED=true for the API.",
        )

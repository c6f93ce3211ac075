"""What the spec of every forecast model has, and the default one."""

from typing import ClassVar, Literal

from app.schemas.base import Request


class ForecastModel(Request):
    seasonal: ClassVar[bool] = True
    """Whether it has any use for periods."""
    longest_offered_period: ClassVar[int] = 0
    """Where no period is detected it gets the calendar's, up to this length, and judges that for itself."""
    takes_regressors: ClassVar[bool] = False
    takes_drivers: ClassVar[bool] = False
    """Whether it uses covariates, and holidays or events."""

    name: str

    @property
    def uses_periods(self) -> bool:
        return self.seasonal


class AutoModel(ForecastModel):
    """Reads the history for closed days, shocks and the like, then blends models that suit what is left."""

    takes_drivers = True
    takes_regressors = True
    name: Literal["auto"]
    """Selects this model."""

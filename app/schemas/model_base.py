"""What the spec of every forecast model has, and the default one."""

from typing import ClassVar, Literal

from app.schemas.base import Request


class ForecastModel(Request):
    """The base of every model's spec. Its class variables say which options the model can use."""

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
        """Tell whether the model, with its options as they are set, has any use for periods."""
        return self.seasonal


class AutoModel(ForecastModel):
    """Examines the history for closed days, shocks and the like, then blends the models that suit it."""

    takes_drivers = True
    takes_regressors = True
    name: Literal["auto"]
    """Selects this model."""

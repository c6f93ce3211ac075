"""Any model on logs or Box-Cox powers. Its residuals, variance and likelihood stay on that scale."""

from dataclasses import dataclass, replace
from typing import Literal

from worker.engine.arrays import FloatArray
from worker.engine.forecast.distributions import Distribution
from worker.engine.forecast.model import Coefficient, Fit, Fitter, History, Model
from worker.engine.prepare.box_cox import Transform, TransformName, choose_transform


@dataclass(frozen=True)
class BackTransformed(Distribution):
    """A forecast on a transformed scale, taken back to the data's unit.

    Quantiles map back exactly. The point forecast is then a median, unless it is adjusted for bias.
    """

    base: Distribution
    transform: Transform
    bias_adjust: bool

    def mean(self) -> FloatArray:
        """Return the median in the data's unit, or with `bias_adjust` the mean."""
        if self.bias_adjust:
            return self.transform.invert_mean(self.base.mean(), self.base.spread() ** 2)
        return self.transform.invert(self.base.mean())

    def quantiles(self, probabilities: FloatArray) -> FloatArray:
        """Return the base's quantiles in the data's unit."""
        return self.transform.invert(self.base.quantiles(probabilities))


@dataclass(frozen=True)
class Transformed(Model):
    """A model, `inner`, that was fitted after the transform with this `name` and `power`."""

    name: TransformName
    power: float | None
    bias_adjust: bool
    inner: Model

    def apply(self, history: History) -> Fit:
        """Transform the history as before, and apply `inner` to it."""
        return _fit(history, self.inner.apply, Transform(self.name, self.power), self.bias_adjust)


def fit_transformed(
    history: History,
    fitter: Fitter,
    transform: TransformName | Literal["auto"],
    bias_adjust: bool = False,
    power: float | None = None,
) -> Fit:
    """Run `fitter` on the transformed history, and take its forecasts back to the data's unit.

    `auto`, and a Box-Cox `power` of None, are settled from the history. With `bias_adjust` the point forecast
    is the mean, and else the median.
    """
    chosen = choose_transform(history.values, transform, min(history.periods, default=1), power)
    return fitter(history) if chosen.name == "none" else _fit(history, fitter, chosen, bias_adjust)


def _fit(history: History, fitter: Fitter, transform: Transform, bias_adjust: bool) -> Fit:
    """Do the same for a transform that has been settled."""
    inner = fitter(replace(history, values=transform.apply(history.values), transform=transform))
    scale = f"{transform.name} values"
    coefficients = inner.summary.coefficients
    if transform.power is not None:
        scale = f"Box-Cox values (λ = {transform.power:g})"
        coefficients += (Coefficient("box_cox_power", transform.power),)
    description = f"{inner.summary.description}, on {scale}"
    return Fit(
        Transformed(transform.name, transform.power, bias_adjust, inner.model),
        replace(inner.summary, description=description, coefficients=coefficients, transform=transform),
        inner.residuals,
        lambda horizon: BackTransformed(inner.forecast(horizon), transform, bias_adjust),
        has_exact_member=inner.has_exact_member,
    )

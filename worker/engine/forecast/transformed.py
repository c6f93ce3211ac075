"""Any model on logs or Box-Cox powers. Its residuals, variance and likelihood stay on that scale."""

from dataclasses import dataclass, replace
from typing import Literal

from worker.engine.arrays import FloatArray
from worker.engine.forecast.distributions import Distribution
from worker.engine.forecast.model import Coefficient, Fit, Fitter, History, Model
from worker.engine.prepare.box_cox import Transform, TransformName, choose_transform


@dataclass(frozen=True)
class BackTransformed(Distribution):
    """Quantiles map back exactly. The point forecast is then a median, unless it is adjusted for bias."""

    base: Distribution
    transform: Transform
    bias_adjust: bool

    def mean(self) -> FloatArray:
        if self.bias_adjust:
            return self.transform.invert_mean(self.base.mean(), self.base.spread() ** 2)
        return self.transform.invert(self.base.mean())

    def quantiles(self, probabilities: FloatArray) -> FloatArray:
        return self.transform.invert(self.base.quantiles(probabilities))


@dataclass(frozen=True)
class Transformed(Model):
    name: TransformName
    power: float | None
    bias_adjust: bool
    inner: Model

    def apply(self, history: History) -> Fit:
        return _fit(history, self.inner.apply, Transform(self.name, self.power), self.bias_adjust)


def fit_transformed(
    history: History,
    fitter: Fitter,
    transform: TransformName | Literal["auto"],
    bias_adjust: bool = False,
    power: float | None = None,
) -> Fit:
    chosen = choose_transform(history.values, transform, min(history.periods, default=1), power)
    return fitter(history) if chosen.name == "none" else _fit(history, fitter, chosen, bias_adjust)


def _fit(history: History, fitter: Fitter, transform: Transform, bias_adjust: bool) -> Fit:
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

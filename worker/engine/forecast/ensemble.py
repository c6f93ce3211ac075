"""The fit of `pooled`, `pretrained` or `ensemble`: each quantile is a weighted mean of the members'."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from worker.engine.arrays import FloatArray
from worker.engine.forecast.distributions import Averaged, Distribution
from worker.engine.forecast.learning import CleanedHistory
from worker.engine.forecast.model import Fit, Model, Summary
from worker.engine.forecast.pooled.model import Pooled
from worker.engine.forecast.pretrained import PretrainedForecast
from worker.engine.forecast.smoothers.model import FEWEST_VALUES
from worker.engine.notes import warn

_EffectsByHorizon = Callable[[int], Mapping[str, FloatArray]]

_WIDENING_ALONE = 1.1
"""Without it the trees' 80% range held 75% on held-out panels. A mean of members needs none."""
_VALUES_FOR_FULL_WEIGHT = 1000
"""Trees that were trained on fewer values than this count for less, in proportion."""
_AUTO_WEIGHT_IN_YOUNG_SERIES = 0.25
"""For a series too short to show `auto` its season, which the trees have seen in the others."""


@dataclass(frozen=True)
class _Member:
    """One of the models that are averaged, with its weight before the weights are scaled to sum to 1."""

    weight: float
    description: str
    forecast: Callable[[int], Distribution]
    effects: _EffectsByHorizon | None


def combine_members(
    name: str,
    cleaned: CleanedHistory,
    stored_model: Model,
    auto: Fit | None,
    pooled: Pooled | None,
    pretrained: PretrainedForecast | None,
) -> Fit:
    """Average the members that are not None into one fit, under this `name`. There must be at least one.

    `stored_model` is what is stored for this series alone. The errors are those of `auto`, or else of the
    trees.
    """
    members = []
    if auto:
        weight = _AUTO_WEIGHT_IN_YOUNG_SERIES if pooled and _is_young(cleaned, pooled) else 1.0
        members.append(_Member(weight, f"auto ({auto.summary.description})", auto.forecast, auto.effects))
    if pooled:
        pooled = pooled if auto or pretrained else replace(pooled, widening=_WIDENING_ALONE)
        weight = min(1.0, pooled.forest.value_count / _VALUES_FOR_FULL_WEIGHT)
        members.append(_Member(weight, pooled.description, pooled.forecast, pooled.effects))
    effects = _mean_effects(tuple(members))
    if pretrained:
        members.append(_pretrained_member(cleaned, pretrained))

    total = sum(member.weight for member in members)
    weights = tuple(member.weight / total for member in members)
    shares = [f"{w:.0%} {member.description}" for w, member in zip(weights, members, strict=True)]

    @cache
    def forecast(horizon: int) -> Distribution:
        return cleaned.apply_limits(Averaged(tuple(m.forecast(horizon) for m in members), weights), horizon)

    residuals = np.full(len(cleaned.history.values), np.nan)
    if auto:
        residuals = auto.residuals
    elif pooled:
        residuals = pooled.residuals()
    description = "; ".join(shares) if len(members) > 1 else members[0].description
    return Fit(
        stored_model,
        Summary(name, description, period=auto.summary.period if auto else None),
        residuals,
        forecast,
        zeros_explained=cleaned.prepared.reading.lower == 0,
        effects=effects,
    )


def _is_young(cleaned: CleanedHistory, pooled: Pooled) -> bool:
    """Tell whether a series has less than a cycle of values, where the others have two on average."""
    cycle = max(FEWEST_VALUES, min(cleaned.history.cycles, default=1))
    present = np.flatnonzero(~np.isnan(cleaned.history.values))
    forest = pooled.forest
    return bool(
        present[-1] - present[0] + 1 < cycle and forest.value_count >= 2 * cycle * forest.series_count
    )


def _pretrained_member(cleaned: CleanedHistory, pretrained: PretrainedForecast) -> _Member:
    if cleaned.history.covariates and not pretrained.used_covariates:
        warn(
            "covariates_unused",
            "This pretrained model cannot use covariates, so it forecast without them. Chronos-2 can use "
            "them.",
        )

    def forecast(horizon: int) -> Distribution:
        return cleaned.distribution(pretrained.probabilities, pretrained.quantiles[:, :horizon])

    return _Member(1.0, pretrained.description, forecast, None)


def _mean_effects(members: tuple[_Member, ...]) -> _EffectsByHorizon | None:
    """Average the effects of the members that could have any. One that finds none counts as zero."""
    total = sum(member.weight for member in members)

    def effects(horizon: int) -> dict[str, FloatArray]:
        mean: dict[str, FloatArray] = {}
        for member in members:
            for name, effect in (member.effects(horizon) if member.effects else {}).items():
                mean[name] = mean.get(name, 0.0) + member.weight / total * effect
        return mean

    return effects if any(member.effects for member in members) else None

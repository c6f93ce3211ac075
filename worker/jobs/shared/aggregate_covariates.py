"""The covariates of a hierarchy's aggregates, made from those of their series."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Self

import numpy as np

from app.calendar.covariates import Covariates
from app.calendar.panel import Panel, Series
from worker.engine.arrays import FloatArray, IntArray
from worker.jobs.shared.histories import aligned

# An aggregate's covariates come from no more than this many of its series, the largest.
_MOST_MEMBERS = 200


@dataclass(frozen=True, eq=False)
class AggregateCovariates(Covariates):
    """A job's covariates, with which an aggregate knows of the promotions and closures of its series.

    A number is the series' mean, weighted by their sizes. A category is that of the largest series.
    """

    nodes: Panel
    """The aggregates and then the series, all ending together."""
    ancestors: IntArray
    sizes: FloatArray
    """Each series' typical size, from early values, which a backtest may know."""
    aggregate_positions: Mapping[str, int]
    _made: dict[str, dict[str, Series | None]] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def extending(cls, given: Covariates, nodes: Panel, ancestors: IntArray, sizes: FloatArray) -> Self:
        """Add the aggregates of a hierarchy to the covariates of its series."""
        own = {each.name: getattr(given, each.name) for each in fields(given) if each.init}
        positions = {id: position for position, id in enumerate(nodes.ids[: len(nodes) - len(sizes)])}
        return cls(**own, nodes=nodes, ancestors=ancestors, sizes=sizes, aggregate_positions=positions)

    def of(self, target_id: str) -> dict[str, Series | None]:
        """Fetch one node's covariates by name, with None for one that it lacks."""
        if target_id not in self.aggregate_positions:
            return super().of(target_id)
        if target_id not in self._made:
            self._made[target_id] = self._of_aggregate(self.aggregate_positions[target_id])
        return self._made[target_id]

    def _of_aggregate(self, position: int) -> dict[str, Series | None]:
        """Make the covariates of the aggregate at this position, from those of its largest series."""
        members = np.flatnonzero((self.ancestors == position).any(axis=1) & (self.sizes > 0))
        members = np.sort(members[np.argsort(-self.sizes[members], kind="stable")[:_MOST_MEMBERS]])
        aggregate, *series = self.nodes.series([position, *(len(self.aggregate_positions) + members)])
        sources = [self.of(member.id) for member in series]
        made: dict[str, Series | None] = dict.fromkeys(self.names)
        for name in self.names:
            having = [
                (float(size), member, source)
                for size, member, own in zip(self.sizes[members], series, sources, strict=True)
                if (source := own[name]) is not None
            ]
            if having and name in self.categories:
                having = [max(having, key=lambda each: each[0])]
            if having:
                values = _weighted_mean(having, len(aggregate.values))
                values = values.round() if name in self.categories else values
                made[name] = replace(having[0][2], values=values, timeline=aggregate.timeline)
        return made


def _weighted_mean(sources: Sequence[tuple[float, Series, Series]], length: int) -> FloatArray:
    """Average covariates, each with its weight and its series, for an aggregate of this length.

    A series that lacks a coming value counts with its past mean. It need not share the plans of the others.
    """
    columns = [
        np.append(np.full(length - len(member.values), np.nan), aligned(source, member))
        for _, member, source in sources
    ]
    longest = max(map(len, columns))
    sums = np.zeros(longest)
    weights = np.zeros(longest)
    is_given = np.zeros(longest, bool)
    for (size, _, _), column in zip(sources, columns, strict=True):
        values = np.append(column, np.full(longest - len(column), np.nan))
        is_missing = np.isnan(values)
        is_given |= ~is_missing
        if not is_missing[:length].all():
            values[length:][is_missing[length:]] = np.nanmean(values[:length])
        sums += size * np.nan_to_num(values)
        weights += size * ~np.isnan(values)
    return np.asarray(np.divide(sums, weights, out=np.full(longest, np.nan), where=is_given))

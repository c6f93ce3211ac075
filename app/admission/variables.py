"""Picks the series of one variable for a job, and finds the covariates of each."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from app.admission.entities import attribute_text
from app.calendar.categories import LABELS, labels_of
from app.calendar.covariates import ABSENT, Covariates
from app.calendar.frequency import Integers
from app.calendar.panel import Panel
from app.schemas.base import Notice
from app.schemas.events import EventSpec
from app.schemas.forecast_models import HiddenVariablesModel
from app.schemas.jobs import JobSpec
from app.schemas.problems import ProblemError

_MOST_LISTED = 20


def of_variable(panel: Panel, variable: str | None, covariates: Sequence[str]) -> Panel:
    """Keep the series of this variable. Without one, keep all that are not covariates."""
    if variable is None and not covariates:
        return panel
    if variable in covariates:
        detail = f"{variable!r} is the variable to forecast. Take it out of covariates."
        raise ProblemError("invalid_request", detail, pointer="/covariates")
    names = _variables(panel)
    if variable is not None:
        if variable not in names:
            raise _unknown(variable, names, "/variable")
        return panel.select([at for at, name in enumerate(names) if name == variable])
    positions = [at for at, name in enumerate(names) if name not in covariates]
    if not positions:
        detail = "Every series is named in covariates, which are not forecast. Add the series to forecast."
        raise ProblemError("nothing_to_forecast", detail, pointer="/covariates")
    return panel.select(positions)


def with_variable(panel: Panel, name: str) -> Panel:
    """Give this variable to the series that have none, as those of a table's only column of values."""
    return replace(panel, attributes=[{"variable": name, **own} for own in panel.attributes])


def with_side_series(panel: Panel, side_series: Panel) -> Panel:
    """Add a file's side columns to its series. A column that was read both ways counts as categories."""
    columns = set(_variables(side_series))
    others = [at for at, name in enumerate(_variables(panel)) if name not in columns]
    return panel.select(others).joined(side_series)


def categories_as_numbers(panel: Panel) -> list[Notice]:
    """Warn if a job is to work on a series of categories."""
    for id, attributes in zip(panel.ids, panel.attributes, strict=True):
        if LABELS in attributes and labels_of(attributes) is not None:
            message = (
                f"{id!r} holds categories, which this job treats as the numbers 0, 1, 2 and so on, so its "
                "result means little. Leave it out with `exclude_ids`, or choose series with `variable`."
            )
            return [Notice(code="categories_as_numbers", message=message)]
    return []


def mixed_variables(panel: Panel, spec: JobSpec, regressors: Sequence[str]) -> list[Notice]:
    """Warn if a job is to treat several variables, such as sales and temperatures, as series of one kind.

    Only the attribute `variable` counts, so the columns of a wide table are taken to be alike.
    """
    if spec.variable is not None or not spec.needs_series() or _tells_variables_apart(spec):
        return []
    if regressors:
        left_out = set(regressors)
        panel = panel.select([at for at, id in enumerate(panel.ids) if id not in left_out])
    written = {attributes.get("variable"): None for attributes in panel.attributes}
    names = [name for name in dict.fromkeys(map(attribute_text, written)) if name is not None]
    if len(names) < 2:
        return []
    message = (
        f"This job mixes {len(names):,} variables, and treats all their series alike. To work on one, set "
        f"`variable` to one of {_listed(names)}."
    )
    return [Notice(code="mixed_variables", message=message)]


def _tells_variables_apart(spec: JobSpec) -> bool:
    """Tell whether the job gives each variable a place of its own, as a channel or in a hierarchy."""
    return (
        isinstance(spec, EventSpec)
        or getattr(spec, "by_entity", False)
        or "variable" in (getattr(spec, "hierarchy", None) or ())
        or isinstance(getattr(spec, "model", None), HiddenVariablesModel)
    )


def find_covariates(
    whole: Panel, targets: Panel, names: Sequence[str], earlier_labels: Mapping[str, Sequence[str]]
) -> Covariates:
    """Match each target with the named variables of its entity, or else with those of no entity.

    A target's id serves as its entity too, as in a table with one column of values.
    Categories keep the order of `earlier_labels`, so that an earlier job's models read them rightly.
    """
    by_name = _by_name_and_entity(whole, names)
    entities = [attribute_text(attributes.get("entity")) for attributes in targets.attributes]
    pairs = [(entity or id, id) for entity, id in zip(entities, targets.ids, strict=True)]
    found = np.empty((len(targets), len(names)), np.int64)
    for column, (name, by_entity) in enumerate(by_name.items()):
        shared = by_entity.get(None, ABSENT)
        found[:, column] = [by_entity.get(entity, by_entity.get(id, shared)) for entity, id in pairs]
        if (found[:, column] == ABSENT).all():
            detail = (
                f"No series to forecast has the `entity` of a series of {name!r}. Give both the same "
                "`entity` attribute, or take it out of covariates."
            )
            raise ProblemError("covariate_missing", detail, pointer="/covariates")
    used = np.unique(found[found != ABSENT])
    positions = np.where(found == ABSENT, ABSENT, np.searchsorted(used, found))
    panel = whole.select(used)
    panel = replace(panel, lengths=panel.filled_lengths())
    categories = {}
    for name, column in zip(names, positions.T, strict=True):
        own = np.unique(column[column != ABSENT])
        if labels := _all_labels(name, panel.select(own), earlier_labels.get(name, ())):
            categories[name] = labels
    return Covariates(names, panel, targets.ids, positions, (), categories)


def without_future_rows(targets: Panel, covariates: Covariates | None, horizon: int) -> Panel:
    """Cut off a table's last rows where they are blank for every target: they are the future.

    They stay if a covariate runs a whole horizon past them, for then they are just missing values.
    """
    filled = targets.filled_lengths()
    blanks = np.where(filled > 0, targets.lengths - filled, np.iinfo(np.int64).max)
    # Series that end on one row share a present, even if some lack their latest values.
    last_rows = targets.ends if targets.calendar else targets.lengths
    _, table = np.unique(last_rows, return_inverse=True)
    least = np.full(table.max() + 1, np.iinfo(np.int64).max)
    np.minimum.at(least, table, blanks)
    if covariates is not None:
        least[table[_steps_past(targets, covariates).max(axis=1) >= horizon]] = 0
    future = np.where(least[table] < targets.lengths, least[table], 0)
    return replace(targets, lengths=targets.lengths - future)


def moved_origins(before: Panel, after: Panel) -> list[Notice]:
    """Warn of the series that `without_future_rows` made shorter."""
    moved = np.flatnonzero(after.lengths < before.lengths)
    if not len(moved):
        return []
    first = moved[0]
    message = (
        f"The last rows of {len(moved):,} series are blank, so they were taken for the future, and forecasts "
        f"start with them. {before.ids[first]!r} has {before.lengths[first] - after.lengths[first]:,}."
    )
    return [Notice(code="origin_moved", message=message)]


def with_those_ahead(covariates: Covariates, targets: Panel) -> Covariates:
    """Note which covariates have values past the end of some target."""
    reaches = _steps_past(targets, covariates).max(axis=0)
    ahead = [name for name, steps in zip(covariates.names, reaches, strict=True) if steps > 0]
    return replace(covariates, ahead=ahead)


def guessed_roles(covariates: Covariates) -> Notice:
    """Say which covariates count as known ahead, for a request that does not."""
    sentences = []
    if covariates.ahead:
        sentences.append(f"Known ahead, wherever they run through the horizon: {_listed(covariates.ahead)}.")
    if past := [name for name in covariates.names if name not in covariates.ahead]:
        sentences.append(f"Past only, as they do not run past the series' end: {_listed(past)}.")
    sentences.append("To settle this yourself, list those that you know in advance in `known_ahead`.")
    return Notice(code="known_ahead_guessed", message=" ".join(sentences))


def _variables(panel: Panel) -> list[str]:
    """Give each series' variable. One without the attribute, as in a wide table, goes by its id."""
    pairs = zip(panel.ids, panel.attributes, strict=True)
    return [attribute_text(attributes.get("variable")) or id for id, attributes in pairs]


def _by_name_and_entity(panel: Panel, names: Sequence[str]) -> dict[str, dict[str | None, int]]:
    """Find the position of every series of these variables."""
    variables = _variables(panel)
    found: dict[str, dict[str | None, int]] = {name: {} for name in names}
    for position, name in enumerate(variables):
        if name not in found:
            continue
        entity = attribute_text(panel.attributes[position].get("entity"))
        if (twin := found[name].setdefault(entity, position)) != position:
            detail = (
                f"{panel.ids[twin]!r} and {panel.ids[position]!r} are both the variable {name!r} of one "
                "entity. Give each an `entity` attribute of its own."
            )
            raise ProblemError("duplicate_variable", detail, pointer="/covariates")
    for index, name in enumerate(names):
        if not found[name]:
            raise _unknown(name, variables, f"/covariates/{index}")
    return found


def _all_labels(name: str, panel: Panel, first: Sequence[str]) -> list[str]:
    """Gather the categories of one covariate's series, after those in `first`. Numbers have none."""
    examples = {labels_of(attributes): id for id, attributes in zip(panel.ids, panel.attributes, strict=True)}
    if None in examples and (first or len(examples) > 1):
        detail = (
            f"The covariate {name!r} holds numbers in {examples[None]!r}, but categories in another series "
            "or in the job of models_from. Give it as categories throughout."
        )
        raise ProblemError("covariate_mixed", detail, pointer="/covariates")
    labels = {label for own in examples for label in own or ()}
    return [*first, *sorted(labels.difference(first))]


def _steps_past(targets: Panel, covariates: Covariates) -> Integers:
    """Count, by target and name, how many steps past the target's end the covariate runs."""
    positions = covariates.positions
    lengths = covariates.panel.lengths[positions]
    reach = lengths
    if targets.calendar and targets.calendar.frequency:
        ends = covariates.panel.ends[positions]
        reach = targets.calendar.frequency.steps_to(targets.starts[:, None], ends, targets.days[:, None]) + 1
    usable = (positions != ABSENT) & (lengths > 0) & (targets.lengths[:, None] > 0)
    return np.where(usable, reach - targets.lengths[:, None], 0)


def _unknown(name: str, variables: Sequence[str], pointer: str) -> ProblemError:
    detail = (
        f"No series has the variable {name[:100]!r}. Name one of {_listed(list(dict.fromkeys(variables)))}."
    )
    return ProblemError("variable_not_found", detail, pointer=pointer)


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_LISTED:,} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(map(repr, names[:_MOST_LISTED])) + more

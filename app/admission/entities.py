"""Series that share an `entity` attribute, as the channels of one thing to compare."""

from app.calendar.panel import Panel
from app.schemas.problems import ProblemError


def group_series(panel: Panel, by_entity: bool) -> dict[str, list[int]]:
    """Find the positions in the panel of each series, or with `by_entity` of each entity's channels, by id.

    Channels are matched by their `variable` attribute, or else by their order in the input. Entities that do
    not all have the same channels are refused.
    """
    if not by_entity:
        return {id: [position] for position, id in enumerate(panel.ids)}
    groups: dict[str, list[int]] = {}
    for position, attributes in enumerate(panel.attributes):
        entity = attribute_text(attributes.get("entity"))
        if entity is None:
            raise _refusal(
                "missing_attribute",
                f"Series {panel.ids[position]!r} has no `entity` attribute. Attach one to every series, or "
                "leave by_entity out.",
            )
        groups.setdefault(entity, []).append(position)
    names = [attribute_text(attributes.get("variable")) or "" for attributes in panel.attributes]
    for positions in groups.values():
        positions.sort(key=names.__getitem__)
    channels = {entity: [names[position] for position in positions] for entity, positions in groups.items()}
    first = next(iter(channels), "")
    for entity, own in channels.items():
        if own != channels[first]:
            raise _refusal(
                "channels_differ",
                f"Entity {first!r} has {_listed(channels[first])}, but {entity!r} has {_listed(own)}. Every "
                "entity needs the same ones. Leave the odd series out with exclude_ids.",
            )
    return groups


def attribute_text(value: str | float | bool | None) -> str | None:
    """Write an attribute as a name, so that 1, 1.0 and "1" are the same. One that is empty gives None."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return None if value is None or value == "" else str(value)


def _listed(names: list[str]) -> str:
    return f"the variables {names[:20]}" if any(names) else f"{len(names)} series"


def _refusal(code: str, detail: str) -> ProblemError:
    return ProblemError(code, detail, pointer="/by_entity")

"""What a chart calls each series."""

from collections import Counter
from functools import cached_property

from app.admission.entities import attribute_text
from app.calendar.panel import Panel


class SeriesNames:
    """The labels of a panel's series: the `name` attribute where there is one, and else the id."""

    def __init__(self, panel: Panel | None = None) -> None:
        self._panel = panel

    def __call__(self, id: str) -> str:
        """Return the label of the series with this id."""
        return self._by_id.get(id, id)

    @cached_property
    def _by_id(self) -> dict[str, str]:
        """The labels that are not ids. A label that two series would share is followed by the id."""
        if self._panel is None or not any(self._panel.attributes):
            return {}
        labels = {
            id: attribute_text(attributes.get("name")) or id
            for id, attributes in zip(self._panel.ids, self._panel.attributes, strict=True)
        }
        uses = Counter(labels.values())
        return {
            id: name if uses[name] == 1 else f"{name} ({id})" for id, name in labels.items() if name != id
        }

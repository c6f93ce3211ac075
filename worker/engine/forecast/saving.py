"""Fitted models as plain data, for storing with a result, and back again.

A stored model names its class and its fields, but not its module. So a class can move freely, while a class
or a field that is renamed needs a line in `FORMER_NAMES`.
"""

from typing import Any

from worker.engine.forecast.model import Model

FORMER_NAMES: dict[str, str] = {
    "ReadModel": "FittedAuto",
}
"""Today's name for each name that a release has stored. Lines are added, and never removed.

A class is listed as `"OldClass": "NewClass"`, and a field as `"NewClass.old_field": "new_field"`.
"""

_PLAIN_TYPES = {float, int, bool, str}


def save_model(model: Any) -> Any:
    """Turn a model, or a tuple of models, into dictionaries, lists, numbers and strings."""
    if type(model) in _PLAIN_TYPES:  # Most fields are these, and `isinstance` of an ABC is slow.
        return model
    if isinstance(model, tuple):
        return [save_model(item) for item in model]
    if isinstance(model, Model):
        fields = {name: save_model(value) for name, value in vars(model).items()}
        return {"class": type(model).__name__} | fields
    return model


def load_model(saved: Any) -> Any:
    """Undo `save_model`, of this or an earlier release. The model's module must have been imported."""
    if isinstance(saved, list):
        return tuple(load_model(item) for item in saved)
    if not isinstance(saved, dict):
        return saved
    class_name = FORMER_NAMES.get(saved["class"], saved["class"])
    model_class: Any = next(each for each in Model.__subclasses__() if each.__name__ == class_name)
    fields: dict[Any, Any] = {
        FORMER_NAMES.get(f"{class_name}.{name}", name): load_model(value)
        for name, value in saved.items()
        if name != "class"
    }
    return model_class(**fields)

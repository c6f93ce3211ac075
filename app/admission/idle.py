"""Warnings of options that were set, but that the rest of the spec leaves without effect."""

from functools import reduce

from app.schemas.base import Notice
from app.schemas.jobs import JobSpec


def idle_warnings(spec: JobSpec) -> list[Notice]:
    """Warn of each of the spec's `idle_fields` that is not at its default."""
    notices = []
    for path, reason in spec.idle_fields().items():
        *parents, name = path.split(".")
        holder = reduce(getattr, parents, spec)
        if getattr(holder, name) != type(holder).model_fields[name].default:
            notices.append(Notice(code="option_ignored", message=f"`{path}` has no effect: {reason}."))
    return notices

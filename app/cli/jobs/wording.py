"""The service's messages, reworded so that they name flags in place of parameters and routes."""

import re
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from app.cli.jobs.options import ReadingOptions

_READING = [field.name for field in fields(ReadingOptions)]
READING_FLAGS = {name: "--" + name.replace("_", "-") for name in _READING} | {
    "day_first": "--day-first or --month-first"
}
ATTRIBUTE_FLAGS = {name: f"--attributes-option {name}=…" for name in _READING}
CHART_FLAGS = {"view": "--view", "series_id": "--series", "width": "--width"}

_PHRASES = {
    r"(?<=`day_first`) to true or false": "",
    r"PUT /v1/datasets/\{\w+\}/attributes": "--attributes FILE",
    r"POST /v1/(\w+)(?![\w/])": r"`morrow run \1`",
    r"Send a valid key, .*": "It needs a valid key, in MORROW_API_KEY or --api-key.",
    r"Give the dataset_id of an upload, or series inline": "Give a FILE",
    r"upload them with a frequency": "give --frequency",
    r" /docs lists": " The /docs page of `morrow serve` lists",
    r"Input tag ('.*') found using .* expected tags:": r"There is no \1. Use one of",
}
# What is in quotes is the user's own text, and stays as it is.
_NAME = re.compile(r"""(?<!\w)'[^']*'|"[^"]*"|`(\w+)`|\b([a-z]+(?:_[a-z]+)+)\b""")


def reworded(message: str, flags: Mapping[str, str]) -> str:
    for phrase, instead in _PHRASES.items():
        message = re.sub(phrase, instead, message)
    by_name = {place.split("/")[-1]: flag for place, flag in flags.items()}
    return _NAME.sub(lambda match: by_name.get(match[1] or match[2], match[0]), message)


def problem_lines(problem: Mapping[str, Any], flags: Mapping[str, str]) -> list[str]:
    """A line for each fault, which starts with what to type."""
    faults = problem["errors"] or [{"pointer": "", "detail": problem["detail"]}]
    return [_fault(fault["pointer"], reworded(fault["detail"], flags), flags) for fault in faults]


def _fault(pointer: str, detail: str, flags: Mapping[str, str]) -> str:
    steps = [step for step in pointer.split("/") if step]
    if steps[:1] == ["query"]:
        return f"{flags.get(steps[-1], steps[-1])}: {detail}"
    if not steps or steps == ["dataset_id"]:
        return detail
    place = [step for step in steps if not step.isdecimal()]
    if flag := flags.get("/".join(place)):
        if len(place) > 1 and detail.startswith("There is no field"):
            return f"{flag} does not go with that {place[0]}. Leave it out."
        return f"{flag}: {detail}"
    shape = "…"
    for step in reversed(steps):
        shape = f"[{'…, ' * (step != '0')}{shape}]" if step.isdecimal() else f'{{"{step}": {shape}}}'
    return f"--spec '{shape}': {detail}"

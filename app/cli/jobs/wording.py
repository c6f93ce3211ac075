"""The service's messages, reworded so that they name flags in place of parameters and routes."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from typing import Any

from app.cli.jobs.exits import CommandError, Exit
from app.cli.jobs.options import ReadingOptions
from morrow import InputError, RefusedError, UnavailableError

_READING = [field.name for field in fields(ReadingOptions)]
READING_FLAGS = {name: "--" + name.replace("_", "-") for name in _READING} | {
    "day_first": "--day-first or --month-first"
}
ATTRIBUTE_FLAGS = {name: f"--attributes-option {name}=…" for name in _READING}
CHART_FLAGS = {
    "view": "--view",
    "series_id": "--series",
    "width": "--width",
    "title": "--title",
    "unit": "--unit",
    "start": "--chart-start",
    "end": "--chart-end",
}

_NOT_THE_REQUESTS_FAULT = (401, 403, 429)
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
    """Rewrite a message of the service's so that it names flags. `flags` has one for each field."""
    for phrase, instead in _PHRASES.items():
        message = re.sub(phrase, instead, message)
    by_name = {place.split("/")[-1]: flag for place, flag in flags.items()}
    return _NAME.sub(lambda match: by_name.get(match[1] or match[2], match[0]), message)


@contextmanager
def in_terms_of(flags: Mapping[str, str], prefix: str = "") -> Iterator[None]:
    """Turn the client's errors into the command's, which name these flags and have an exit status."""
    try:
        yield
    except RefusedError as error:
        is_ours = error.status < 500 and error.status not in _NOT_THE_REQUESTS_FAULT
        lines = (prefix + line for line in problem_lines(error.problem, flags))
        raise CommandError(Exit.REFUSED if is_ours else Exit.UNAVAILABLE, *lines) from None
    except InputError as error:
        raise CommandError(Exit.REFUSED, str(error)) from None
    except UnavailableError as error:
        cure = "Check --url or MORROW_URL. With neither, a private service is started."
        raise CommandError(Exit.UNAVAILABLE, str(error).replace("Check the URL.", cure)) from None


def problem_lines(problem: Mapping[str, Any], flags: Mapping[str, str]) -> list[str]:
    """Write a line for each fault of a refused request, starting with the flag to change."""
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
    if flag := flags.get(place[0]) if len(place) == 2 < len(steps) else None:
        # An option of one of a list of choices, as in --steps bin:size=3.
        return f"{flag}: {place[1]}: {detail}"
    shape = "…"
    for step in reversed(steps):
        shape = f"[{'…, ' * (step != '0')}{shape}]" if step.isdecimal() else f'{{"{step}": {shape}}}'
    return f"--spec '{shape}': {detail}"

"""What the job commands share: flags that several have, and the making of a command."""

import inspect
import json
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Annotated, Any, TypeVar, get_type_hints

import typer

from app.cli.jobs.options import JOB, Options, Task, option

Number = TypeVar("Number", int, float)

FILE_HELP = "CSV, Excel, Parquet, JSON and so on, plain or compressed; - for stdin."
File = Annotated[str, typer.Argument(metavar="FILE", help=FILE_HELP)]
Horizon = Annotated[
    str | None,
    option(JOB, "LENGTH", 'How far ahead: steps, or a time such as "1 year".', show_default="one season"),
]
Periods = Annotated[
    str | None, option(JOB, "N,N", "The seasons' lengths in steps, or none.", show_default="detected")
]
Levels = Annotated[
    str | None, option(JOB, "N,N", "Of the intervals, in percent, or none.", show_default="80,95")
]
Quantiles = Annotated[str | None, option(JOB, "P,P", "Probabilities whose quantiles to give, such as 0.9.")]
Covariates = Annotated[
    list[str] | None, option(JOB, "NAME,NAME", "Other variables that help to forecast. Repeatable.")
]
Holidays = Annotated[str | None, option(JOB, "PLACE", "Whose public holidays count, such as DE or DE-BY.")]


@dataclass(frozen=True)
class Command:
    """A job command, as typer is to be given it."""

    run: Callable[..., None]
    examples: tuple[str, ...]


COMMANDS: list[Command] = []
_SHARED_GROUPS = get_type_hints(Options)
_SHARED_PARAMETERS = [
    parameter
    for group in _SHARED_GROUPS.values()
    for parameter in inspect.signature(group).parameters.values()
]


def command(*examples: str) -> Callable[[Callable[..., Task]], None]:
    """List a command. The shared options are added to its own, since typer has no groups of options."""

    def add(describe: Callable[..., Task]) -> None:
        def run(**given: Any) -> None:
            from app.cli.jobs.call import call

            shared = {
                name: group(**{field.name: given.pop(field.name) for field in fields(group)})
                for name, group in _SHARED_GROUPS.items()
            }
            raise typer.Exit(call(describe(**given), Options(**shared)))

        own = inspect.signature(describe).parameters.values()
        run.__signature__ = inspect.Signature([*own, *_SHARED_PARAMETERS])  # type: ignore[attr-defined]
        run.__name__ = describe.__name__
        run.__doc__ = describe.__doc__
        COMMANDS.append(Command(run, examples))

    return add


def named(help: str, default: str) -> Any:
    """Declare a flag that takes the name of a choice."""
    return option(JOB, "NAME", help, show_default=default)


def whole_number(help: str, default: str = "chosen", *flags: str) -> Any:
    """Declare a flag that takes a whole number."""
    return option(JOB, "N", help, *flags, show_default=default)


def numbers(flag: str, text: str | None, number: type[Number]) -> list[Number] | None:
    """Read numbers with commas between, or `none`."""
    if text is None:
        return None
    try:
        return [] if text == "none" else [number(word) for word in text.split(",")]
    except ValueError:
        wanted = "whole numbers, as in 7,365" if number is int else "numbers, as in 80,95"
        raise typer.BadParameter(f"Give {wanted}, or none.", param_hint=flag) from None


def words(texts: list[str] | None) -> list[str] | None:
    """Read a flag that can be repeated, and whose words may have commas between."""
    return [word.strip() for text in texts for word in text.split(",")] if texts else None


def choices(flag: str, texts: list[str] | None) -> list[dict[str, Any]] | None:
    """Read choices with their options, such as `log,moving_average:window=3`."""
    chosen = []
    for word in words(texts) or ():
        name, *settings = word.split(":")
        pairs = [setting.partition("=") for setting in settings]
        if not all(equals for _, equals, _ in pairs):
            raise typer.BadParameter("Write an option as NAME:OPTION=VALUE.", param_hint=flag)
        chosen.append({"name": name} | {key: _json_or_text(value) for key, _, value in pairs})
    return chosen or None


def drivers(covariates: list[str] | None, holidays: str | None) -> dict[str, Any]:
    """Turn the flags of every command that forecasts into fields."""
    return {"covariates": words(covariates), "holidays": holidays}


def _json_or_text(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text

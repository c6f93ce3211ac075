"""An exception as the error that a user reads."""

import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

from pydantic import ValidationError
from redis import RedisError

from app.calendar.timeline import PastCalendarError
from app.schemas.base import Notice
from app.schemas.problems import ProblemError
from app.store.blobs import GoneError
from worker.engine.interrupt import checkpoint
from worker.engine.notes import InputError, Note, collect_notes

log = logging.getLogger(__name__)

Value = TypeVar("Value")


@dataclass(frozen=True)
class Attempt(Generic[Value]):
    """What came of the work on one series: a value or an error, and the warnings on the way."""

    value: Value | None
    error: Notice | None
    warnings: list[Notice]


def attempt(work: Callable[[], Value]) -> Attempt[Value]:
    """Do the work on one series, so that its failure does not sink the others."""
    checkpoint()
    with collect_notes() as notes:
        try:
            return Attempt(work(), None, notices(notes))
        except (RedisError, GoneError):
            raise
        except Exception as error:
            return Attempt(None, explain(error), notices(notes))


def notices(notes: Iterable[Note]) -> list[Notice]:
    """Turn the engine's notes into the warnings of a reply."""
    return [Notice(code=note.code, message=note.message) for note in notes]


def explain(error: Exception) -> Notice:
    """Turn an exception into the error that a user reads. One that is not expected is logged too."""
    match error:
        case InputError():
            return Notice(code=error.code, message=error.message)
        case ProblemError():
            return Notice(code=error.code, message=error.detail)
        case PastCalendarError():
            return Notice(code="past_calendar", message=str(error))
        case GoneError():
            message = "The dataset or the earlier job that this job reads was deleted before it could finish."
            return Notice(code="input_deleted", message=message)
        case MemoryError():
            return Notice(
                code="out_of_memory",
                message="The worker ran out of memory. Give the job fewer or shorter series.",
            )
        case ValidationError() if all(fault["type"] == "finite_number" for fault in error.errors()):
            field = error.errors()[0]["loc"][0]
            message = (
                f"`{field}` of the result came out too large to store, or as no number at all. Rescale "
                "values that are extremely large or small, such as 1e300."
            )
            return Notice(code="not_finite", message=message)
    log.error("Unexpected failure", exc_info=error)
    message = (
        f"Morrow failed unexpectedly ({type(error).__name__}). This is a fault in Morrow, and the worker's "
        "log has the details."
    )
    return Notice(code="internal_error", message=message)

"""Errors, as RFC 9457 problems."""

from typing import Any

from app.schemas.base import Reply
from app.settings import settings


class FieldError(Reply):
    """One fault in a request."""

    pointer: str
    """Where the fault is. It is a JSON Pointer into the body, such as `/series/0/values`, or `/query/NAME` or
    `/header/NAME` for a parameter."""
    detail: str
    """What is wrong at that place."""


class Problem(Reply):
    """Why a request was refused."""

    type: str = "about:blank"
    """This is always `about:blank`. Use `code` to tell problems apart."""
    title: str
    """The HTTP status in words."""
    status: int
    """The HTTP status, as a number."""
    code: str
    """A short name for the cause, which never changes, so a program can rely on it."""
    detail: str
    """What is wrong, where, and what to do about it, in plain words."""
    errors: list[FieldError] = []
    """The fields of the request that are at fault, each with what is wrong there."""


class ProblemError(Exception):
    """A refusal. Raised anywhere under a handler, it becomes the problem reply.

    `pointer` names the faulty field, and `retry_after` is the seconds for the `Retry-After` header.
    """

    def __init__(
        self,
        code: str,
        detail: str,
        *,
        status: int = 422,
        pointer: str | None = None,
        retry_after: int | None = None,
    ) -> None:
        super().__init__(detail)
        self.code = code
        self.detail = detail
        self.status = status
        self.errors = [FieldError(pointer=pointer, detail=detail)] if pointer else []
        self.retry_after = retry_after


def not_found(noun: str, id: str, pointer: str | None = None) -> ProblemError:
    """Make the 404 for an id. It is the same for what never was, what is gone, and what is another key's."""
    return ProblemError(
        f"{noun}_not_found",
        f"There is no {noun} {id[:80]!r}. Check the id against GET /v1/{noun}s; it may have been removed.",
        status=404,
        pointer=pointer,
    )


def check_limit(setting: str, amount: float, what: str, cure: str = "", **problem: Any) -> None:
    """Refuse an `amount` above the named setting, as in `check_limit("max_series", n, "series")`."""
    limit = getattr(settings(), setting)
    if limit is not None and amount > limit:
        raise ProblemError(
            "limit_exceeded",
            f"{round(amount):,} {what} is over the limit of {round(limit):,} (MORROW_{setting.upper()}). "
            + (cure or "Ask for less, or raise the setting."),
            **problem,
        )

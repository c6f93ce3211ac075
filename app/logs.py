"""Logs as one JSON object a line, each with the request or the job that it belongs to."""

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime

from app.settings import settings

_context: ContextVar[tuple[tuple[str, str], ...]] = ContextVar("log_context", default=())
_STANDARD = {*vars(logging.makeLogRecord({})), "message", "color_message", "data"}


@contextmanager
def log_context(**fields: str) -> Iterator[None]:
    """Add these fields, such as a job's id, to every line that is logged inside the block."""
    token = _context.set((*_context.get(), *fields.items()))
    try:
        yield
    finally:
        _context.reset(token)


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            **dict(_context.get()),
            **{name: value for name, value in vars(record).items() if name not in _STANDARD},
        }
        if record.exc_info:
            entry["traceback"] = self.formatException(record.exc_info)
        return json.dumps(entry, default=str)


def set_up_logs() -> None:
    """Log to stderr as JSON: our own lines from `MORROW_LOG_LEVEL` up, and the libraries' warnings."""
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonFormatter())
    level = getattr(logging, settings().log_level.upper())
    logging.basicConfig(level=max(level, logging.WARNING), handlers=[handler], force=True)
    for ours in ("app", "worker"):
        logging.getLogger(ours).setLevel(level)
    logging.captureWarnings(True)

"""How a command ends. Scripts rely on these numbers, which docs/guides/command-line.md lists."""

from enum import IntEnum


class Exit(IntEnum):
    """The exit statuses of a job command, other than 0."""

    JOB_FAILED = 1
    USAGE = 2
    REFUSED = 3
    UNAVAILABLE = 4
    NOT_WRITTEN = 5
    INCOMPLETE = 6


class CommandError(Exception):
    """Ends the command with a message."""

    def __init__(self, status: Exit, *lines: str) -> None:
        super().__init__(" ".join(lines))
        self.status = status
        self.lines = lines

"""Text for a terminal. Whatever came from a file or a service is shown, and never obeyed."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

# Control characters, line separators, the marks that reorder text, and bytes that were not text.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def safe(text: str) -> str:
    return _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], text)


def show(lines: Iterable[str]) -> None:
    encoding = sys.stdout.encoding
    for line in lines:
        print(safe(line).encode(encoding, "backslashreplace").decode(encoding))
    sys.stdout.flush()


def note(message: str) -> None:
    print(f"morrow: {safe(message)}", file=sys.stderr, flush=True)


@contextmanager
def activity(what: str) -> Iterator[Callable[[Any], None] | None]:
    """Shows a bar, if stderr is a terminal, and gives a function that moves it to where a job stands."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    text = TextColumn("{task.description}", markup=False)
    columns = text, BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=5) as bar:
        task = bar.add_task(safe(what), total=None)

        def watch(job: Any) -> None:
            done, total = job["progress"]["done"], job["progress"]["total"]
            doing = what if done else f"{what} (a first run compiles)"
            bar.update(task, description="Queued" if job["status"] == "queued" else doing)
            if 0 < done < total:
                bar.update(task, completed=done, total=total)

        yield watch

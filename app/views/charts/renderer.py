"""A spec as SVG or PNG, drawn by vl-convert in a process of its own.

vl-convert holds the GIL for as long as it draws, cannot be interrupted, and never gives its JavaScript heap
back. So one child draws, a chart at a time. It starts with the first picture, and ends after a quiet spell.
"""

import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

from pydantic_core import to_json

from app.schemas.problems import ProblemError
from app.views.charts.canvas import VEGA_LITE
from app.views.charts.marks import Spec, without_hover

_SCRIPT = Path(__file__).with_name("render_process.py")
_CHARTS_A_PROCESS = 200


class Renderer:
    """The child that draws. It may take `seconds` for a chart, and ends after `idle_seconds` with none."""

    def __init__(self, seconds: int = 60, idle_seconds: float = 600) -> None:
        self._seconds = seconds
        self._idle_seconds = idle_seconds
        self._lock = threading.RLock()
        self._child: subprocess.Popen[bytes] | None = None
        self._timer: threading.Timer | None = None
        self._drawn = 0

    def render(self, spec: Spec, format: str) -> bytes:
        """Draw a spec as `svg` or `png`, once the charts before it are done."""
        request = b"%s %s\n" % (format.encode(), to_json(without_hover(spec)))
        with self._lock:
            if self._child is None or self._child.poll() is not None or self._drawn >= _CHARTS_A_PROCESS:
                self._start()
            self._drawn += 1
            try:
                return self._exchange(request)
            finally:
                self._restart_idle_timer()

    def close(self) -> None:
        """End the child, if there is one. The next chart starts another."""
        with self._lock:
            if self._timer is not None:
                self._timer.cancel()
            if self._child is not None:
                # Leaving the block closes its pipes, in which a request may be stuck, and reaps it.
                with suppress(BrokenPipeError), self._child:
                    self._child.kill()
            self._child = None
            self._drawn = 0

    def _start(self) -> None:
        self.close()
        command = [sys.executable, "-P", str(_SCRIPT), VEGA_LITE, str(self._seconds)]
        self._child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def _exchange(self, request: bytes) -> bytes:
        """Send the child a request and return its picture, or raise a problem if it ended instead."""
        child = self._child
        assert child is not None
        assert child.stdin is not None
        assert child.stdout is not None
        with suppress(BrokenPipeError):
            child.stdin.write(request)
            child.stdin.flush()
        outcome, _, size = child.stdout.readline().partition(b" ")
        body = child.stdout.read(int(size)) if outcome else b""
        if outcome and len(body) == int(size):
            if outcome != b"ok":
                raise RuntimeError(f"Vega refused a chart: {body.decode()[:2000]}")
            return body
        timed_out = child.wait() == -signal.SIGALRM
        cause = f"took over {self._seconds} s" if timed_out else "ended the process that draws"
        detail = f"Drawing this chart {cause}. Try again, or ask for format=vega-lite and draw it yourself."
        raise ProblemError("chart_not_drawn", detail, status=503, retry_after=5)

    def _restart_idle_timer(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        self._timer = threading.Timer(self._idle_seconds, self.close)
        self._timer.daemon = True
        self._timer.start()


renderer = Renderer()

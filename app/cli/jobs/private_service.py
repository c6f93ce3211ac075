"""Runs `morrow serve` in a temporary folder until standard input closes, and then removes the folder.

A command or a Python client holds the other end of that pipe, so nothing is left even if it is killed
outright. Arguments are passed on to `morrow serve`.
"""

import os
import signal
import sys
import tempfile

from app.cli.child_process import ChildProcess


def _serve() -> None:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    with tempfile.TemporaryDirectory(prefix="morrow-") as folder:
        morrow = [sys.executable, "-P", "-m", "app.cli.main"]
        service = ChildProcess(
            "The service", [*morrow, "serve", "--port", "0", "--data-dir", folder, *sys.argv[1:]]
        )
        service.start()
        try:
            # The command reads the service's greeting from this pipe, and must see it end if there is none.
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
            sys.stdin.buffer.read()
        finally:
            service.ask_to_stop()
            service.wait_until_stopped()


if __name__ == "__main__":
    _serve()

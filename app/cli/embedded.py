"""The embedded server and its data folder."""

import fcntl
import os
import shutil
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

from app.cli.child_process import ChildProcess
from app.cli.log_purger import LogPurger
from app.cli.server_program import server_program
from app.machine import STORE_SHARE, machine_memory
from app.settings import DISK_MARGIN, settings
from app.startup import refuse

_LONGEST_SOCKET_PATH = 100
_RESERVE = DISK_MARGIN // 4


def default_data_dir() -> Path:
    """Return the folder where this system keeps a user's application data, with `morrow` added."""
    usual = "Library/Application Support" if sys.platform == "darwin" else ".local/share"
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / usual) / "morrow"


class Embedded:
    """The embedded server's folder, socket and process.

    It holds the folder's lock. The server inherits that, so a folder is in use for as long as either lives.
    """

    def __init__(self, data_dir: Path) -> None:
        self._folder = data_dir / "store"
        try:
            self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._lock = os.open(self._folder / "lock", os.O_CREAT | os.O_RDWR, 0o600)
        except OSError as error:
            refuse(
                f"Cannot keep data in {data_dir}: {error.strerror}. Choose another folder with --data-dir."
            )
        if not self._take_lock():
            refuse(f"Another `morrow serve` is using {data_dir}. Stop it, or choose another --data-dir.")
        self._socket = self._folder / "server.sock"
        if len(os.fsencode(self._socket)) > _LONGEST_SOCKET_PATH or quote(str(self._socket)) != str(
            self._socket
        ):
            self._socket = Path(tempfile.mkdtemp(prefix="morrow-", dir="/tmp"), "server.sock")
        self.url = f"unix://{self._socket}"
        self.log = self._folder / "server.log"
        self._reserve = self._folder / "reserve"
        self._next_look = 0.0
        self._purger = LogPurger(self.url, self._folder)
        self.process = ChildProcess("Redis", self._command(), [self._lock])

    def tend_disk(self, *, died: bool = False) -> None:
        """Clear deleted data off the disk, and keep the server alive on a full one, where it would exit.

        A reserve is set aside while there is room and given up when the server dies, which leaves enough for
        deletes but not for new work.
        """
        if not died and time.monotonic() < self._next_look:
            return
        self._next_look = time.monotonic() + 2
        with suppress(OSError):
            free = shutil.disk_usage(self._folder).free
            if died and free < _RESERVE:
                self._reserve.unlink()
            elif free > 2 * DISK_MARGIN and not self._reserve.exists():
                self._reserve.write_bytes(os.urandom(_RESERVE))
            if not died:
                self._purger.tend(free)

    def close(self) -> None:
        """Remove the socket's temporary folder, if its path was too long for the data folder."""
        if self._socket.parent != self._folder:
            shutil.rmtree(self._socket.parent, ignore_errors=True)

    def _take_lock(self) -> bool:
        """Lock the folder, and say if that worked. It waits a little for a server that is just dying."""
        deadline = time.monotonic() + 3
        while time.monotonic() < deadline:
            with suppress(BlockingIOError):
                fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                return True
            time.sleep(0.1)
        return False

    def _command(self) -> list[str]:
        options = {
            "port": 0,
            "unixsocket": self._socket,
            "unixsocketperm": 600,
            "dir": self._folder,
            "logfile": self.log,
            "loglevel": "warning",
            "save": "",
            "appendonly": "yes",
            "appendfsync": "always",
            "aof-load-truncated": "yes",
            "auto-aof-rewrite-min-size": "256mb",
            # Plain commands, which any Redis or Valkey can read. Their snapshots differ by version.
            "aof-use-rdb-preamble": "no",
            "maxmemory": int(settings().max_store_bytes or STORE_SHARE * machine_memory()),
            "maxmemory-policy": "noeviction",
        }
        return [
            server_program(),
            *(word for name, value in options.items() for word in (f"--{name}", str(value))),
        ]

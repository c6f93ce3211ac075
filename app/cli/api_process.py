"""`morrow api`: the checks, which are quick, and then the server, which is slow to import."""

import gc
import os
import socket
import sys

from app.cli.listening import listen
from app.logs import set_up_logs
from app.startup import check_settings, check_store
from app.store.object_check import check_object_store


def run_api(host: str, port: int, inherited: int | None) -> None:
    """Check the settings and the store, and then serve the API until it is stopped.

    `inherited` is the descriptor of a socket that the supervisor already listens on.
    """
    gc.disable()  # Until all is imported: collecting meanwhile finds nothing, and slows the start.
    if sys.platform == "linux":
        # Without this thread, polars' allocator gives memory back only when it is next asked for some.
        os.environ.setdefault("_RJEM_MALLOC_CONF", "background_thread:true")
    check_settings()
    set_up_logs()
    listener = listen(host, port) if inherited is None else socket.socket(fileno=inherited)
    check_store()
    check_object_store()
    from app.cli.api_server import serve_api

    serve_api(listener)

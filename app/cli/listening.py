"""The socket that the API listens on."""

import socket

from app.settings import is_loopback, settings
from app.startup import refuse


def listen(host: str, port: int) -> socket.socket:
    """Open the listening socket, or end the program with the reason why that is unsafe or impossible."""
    if not (is_loopback(host) or settings().api_keys or settings().allow_open_access):
        refuse(
            f"With no keys, anyone who can reach {host} could read and delete everything. Set "
            "MORROW_API_KEYS, or MORROW_ALLOW_OPEN_ACCESS=true if that is what you want."
        )
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        reason = (error.strerror or str(error)).partition(" (")[0]
        refuse(f"Cannot listen on {host}, port {port}: {reason}. Choose another with --port or --host.")
    # Accepted connections inherit this. Without it a reply's body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def url_of(listener: socket.socket) -> str:
    """Return the URL at which this machine can reach a listening socket."""
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"

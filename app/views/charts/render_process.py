"""The process that draws. It reads `FORMAT SPEC` lines, and answers each with `ok|error SIZE` and the bytes.

It runs as a script and imports nothing of Morrow, so that it starts quickly. It ends with its input, and so
with the API.
"""

import signal
import sys

import vl_convert

_PNG_SCALE = 2


def _draw(format: str, spec: str, version: str) -> bytes:
    """Draw a spec with this version of Vega-Lite, or raise ValueError."""
    # With no base URL allowed, nothing is ever fetched.
    svg = vl_convert.vegalite_to_svg(spec, version, allowed_base_urls=[])
    # Of some failures Vega only writes to stderr, and gives a blank. Every chart has a title.
    if "<text" not in svg:
        raise ValueError("It drew nothing. Its reason is on stderr.")
    return svg.encode() if format == "svg" else vl_convert.svg_to_png(svg, scale=_PNG_SCALE)


def _serve(version: str, seconds: int) -> None:
    """Answer each line of stdin, and die if one takes over `seconds`."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for line in sys.stdin.buffer:
        format, _, spec = line.decode().partition(" ")
        # Nothing handles the alarm, so it ends the process even in the middle of native code.
        signal.alarm(seconds)
        try:
            outcome = b"ok"
            body = _draw(format, spec, version)
        except ValueError as error:
            outcome = b"error"
            body = str(error).encode()
        signal.alarm(0)
        sys.stdout.buffer.write(b"%s %d\n%s" % (outcome, len(body), body))
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    _serve(sys.argv[1], int(sys.argv[2]))

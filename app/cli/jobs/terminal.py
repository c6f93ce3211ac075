"""Text for a terminal. Whatever came from a file or a service is shown, and never obeyed."""

import re
import sys
from collections.abc import Iterable

# Control characters, line separators, the marks that reorder text, and bytes that were not text.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def safe(text: str) -> str:
    """Replace the characters that a terminal would obey by their escape sequences."""
    return _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], text)


def show(lines: Iterable[str]) -> None:
    """Print lines on stdout, escaping what its encoding cannot hold."""
    encoding = sys.stdout.encoding
    for line in lines:
        print(safe(line).encode(encoding, "backslashreplace").decode(encoding))
    sys.stdout.flush()


def note(message: str) -> None:
    """Print a remark on stderr."""
    print(f"morrow: {safe(message)}", file=sys.stderr, flush=True)

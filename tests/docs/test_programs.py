"""Each page's `python` blocks run as one program, and print what the `text` blocks after them show.

A page may leave lines out, and put … for any part of a line. Runs of spaces count as one.
"""

import re
import subprocess
import sys

import pytest

from app.ingest.store_sales import store_sales_csv
from tests.docs.pages import PAGES, programs
from tests.service.running import environment

NOT_RUN = {
    "extending.md": "Its blocks are parts of the service's own files",
    "sdks.md": "tests/clients/test_sdks.py runs it",
}
END_OF_BLOCK = "\f"
# A warning that the client passes on is part of an example. Any other is a fault.
PREAMBLE = """import warnings, morrow
warnings.simplefilter("error")
warnings.simplefilter("default", morrow.MorrowWarning)
del warnings, morrow
"""


def is_among(shown, printed):
    """Whether the lines shown were printed, in this order."""
    lines = (" ".join(line.split()) for line in printed.splitlines())
    patterns = (".*".join(map(re.escape, " ".join(line.split()).split("…"))) for line in shown.splitlines())
    return all(any(re.fullmatch(pattern, line) for line in lines) for pattern in patterns if pattern)


def check(found, service, folder):
    program = PREAMBLE + "".join(f"{block}print({END_OF_BLOCK!r})\n" for block, _ in found)
    (folder / "sales.csv").write_bytes(store_sales_csv())
    (folder / "page.py").write_text(program.replace("localhost:8000", service.url.removeprefix("http://")))
    done = subprocess.run(
        [sys.executable, "page.py"],
        cwd=folder,
        env=environment(url=service.url),
        capture_output=True,
        text=True,
        timeout=900,
    )
    assert done.returncode == 0, done.stderr
    for (_, shown), printed in zip(found, done.stdout.split(END_OF_BLOCK), strict=False):
        assert is_among(shown, printed), f"The page shows\n{shown}but the block prints\n{printed}"


@pytest.mark.parametrize("page", [page for page in PAGES if programs(PAGES[page]) and page not in NOT_RUN])
def test_the_programs_of_a_page(page, service, tmp_path):
    check(programs(PAGES[page]), service, tmp_path)


@pytest.mark.parametrize(
    ("shown", "is_true"),
    [("a  1.5\nb 2", True), ("a 1.…\n\nc 3", True), ("a 1.4", False), ("a 1", False), ("b 2\na 1.5", False)],
)
def test_a_false_line_is_caught(shown, is_true):
    assert is_among(shown, "a 1.5\n  b   2\nc 3\n") == is_true

"""The pages that hold the benchmarks' figures, and the sections on them."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
INDEX = Path("docs", "benchmarks.md")


def find_section(root, title):
    """Return the page that holds the section with this title, and the section's text.

    A section that no page holds yet belongs on the index, and its text is "".
    """
    for page in [*sorted((root / "docs" / "benchmarks").glob("*.md")), root / INDEX]:
        if found := re.search(rf"(?ms)^## {re.escape(title)}\n.*?(?=^## |\Z)", page.read_text()):
            return page, found[0]
    return root / INDEX, ""


def write_section(root, title, section):
    """Put `section`, which starts with its heading, in place of the one with this title."""
    page, old = find_section(root, title)
    text = page.read_text()
    section = section.rstrip() + "\n\n"
    text = text.replace(old, section) if old else f"{text.rstrip()}\n\n{section}"
    page.write_text(text.rstrip() + "\n")

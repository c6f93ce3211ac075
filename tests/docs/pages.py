"""The manual's pages, and their parts."""

import re

from tests.reference import ROOT

PAGES = {path.name: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
_FENCED = r"^```(\w*)\n(.*?)^```"


def prose(path):
    return re.sub(_FENCED, "", path.read_text(), flags=re.MULTILINE | re.DOTALL)


def examples(path):
    """Each `sh` block, with the `json` blocks that follow it under the same heading."""
    found, replies = [], []
    for language, text in re.findall(rf"{_FENCED}|^#", path.read_text(), re.MULTILINE | re.DOTALL):
        if language == "json":
            replies.append(text)
        else:
            replies = []
            if language in ("sh", "bash", "shell"):
                found.append((text, replies))
    return found

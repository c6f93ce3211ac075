"""The manual's pages, and their parts."""

import re
from itertools import pairwise

from tests.reference import ROOT

PAGES = {path.name: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]}
_FENCED = r"^```(\w*)\n(.*?)^```"


def prose(path):
    return re.sub(_FENCED, "", path.read_text(), flags=re.MULTILINE | re.DOTALL)


def examples(path):
    """Each `sh` block, with the `json` blocks that follow it under the same heading."""
    found = []
    replies = []
    for language, text in re.findall(rf"{_FENCED}|^#", path.read_text(), re.MULTILINE | re.DOTALL):
        if language == "json":
            replies.append(text)
        else:
            replies = []
            if language in ("sh", "bash", "shell"):
                found.append((text, replies))
    return found


def programs(path):
    """Each `python` block, with the `text` block that comes next under the same heading, or else ""."""
    parts = re.findall(rf"{_FENCED}|^#", path.read_text(), re.MULTILINE | re.DOTALL)
    return [
        (text, following if next_language == "text" else "")
        for (language, text), (next_language, following) in pairwise([*parts, ("", "")])
        if language == "python"
    ]

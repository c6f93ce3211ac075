"""Comments, which JSON forbids and exporters write all the same."""

import re

from app.ingest.report import Report, shown
from app.words import counted

_COMMENT = r"(?://|#)[^\r\n]*|/\*(?s:.*?)(?:\*/|\Z)"
_LEADING = re.compile(rf"(?:\s*+(?>{_COMMENT}))*+".encode())
_TEXT_OR_COMMENT = re.compile(rf'"(?:[^"\\]++|\\.)*+"?|({_COMMENT})')


def leading_comments_end(text: bytes) -> int:
    """Give the position after the comments that open a file; 0 if there are none."""
    match = _LEADING.match(text)
    return match.end() if match else 0


def without_comments(text: str, report: Report) -> str:
    """Blank out each comment outside quotes. Lines keep their numbers, for the message of any other fault."""
    first = None
    count = 0

    def blanked(match: re.Match[str]) -> str:
        nonlocal first, count
        if match[1] is None:
            return match[0]
        first = first or match
        count += 1
        return "\n" * match[1].count("\n") or " "

    plain = _TEXT_OR_COMMENT.sub(blanked, text)
    if first is not None:
        line = text.count("\n", 0, first.start()) + 1
        report.warn(
            "comments_skipped",
            f"Skipped {counted(count, 'comment')} in the JSON, starting at line {line}: {shown(first[0])}.",
        )
    return plain

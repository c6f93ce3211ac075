"""Any file as cells, by way of the reader for its format."""

import re
from dataclasses import replace

from app.ingest.formats.cells import KEY_COLUMNS, Cells
from app.ingest.formats.delimited import read_delimited
from app.ingest.formats.encoding import to_utf8
from app.ingest.formats.isolated import read_isolated
from app.ingest.formats.json_tables import looks_like_json, read_json
from app.ingest.formats.unpack import not_a_table, unpack
from app.ingest.report import Report, shown
from app.schemas.problems import ProblemError

# JSON of more bytes than this is read in a child process.
_SMALL_JSON = 100_000
_MARKUP = re.compile(rb"\s*<(!doctype|!--|\?xml|html|head|body|table|meta|div|svg|error|h1)\b", re.IGNORECASE)


def open_file(data: bytes, report: Report) -> Cells | bytes:
    """Unpack a file, and return the cells of a binary format, or else the file's text in UTF-8."""
    data, format = unpack(data, report)
    if format:
        report.found["format"] = format
        return _with_keys(read_isolated(format, data, report), report)
    text = to_utf8(data, report)
    # A table copied from Markdown may have its fence. Blank lines take its place, to keep the row numbers.
    if fenced := re.match(rb"\s*```\w*\r?\n", text[:100]):
        text = b"\n" * fenced[0].count(b"\n") + text[fenced.end() :].rstrip().removesuffix(b"```")
    if not text or text.isspace():
        raise ProblemError(
            "empty_file", "The file is empty. With curl, send it as --data-binary @FILE or -F file=@FILE."
        )
    return text


def read_text(text: bytes, report: Report) -> Cells:
    """Read UTF-8 text as JSON or as a delimited table, and refuse HTML and XML."""
    head = text[:4000]
    if _MARKUP.match(head):
        title = re.search(rb"<title>([^<]+)", head, re.IGNORECASE)
        what = "an XML document" if b"html" not in head.lower() and b"<?xml" in head else "an HTML page"
        raise not_a_table(what + (f", titled {shown(title[1].decode(errors='replace'))}" if title else ""))
    if looks_like_json(text) and not report.options.delimiter:
        cells = read_json(text, report) if len(text) <= _SMALL_JSON else read_isolated("json", text, report)
        return _with_keys(cells, report)
    report.found["format"] = "csv"
    return read_delimited(text, report)


def _with_keys(cells: Cells, report: Report) -> Cells:
    """Move the names of the key columns, which a reader left in the report, onto the cells."""
    return replace(cells, keys=frozenset(report.found.pop(KEY_COLUMNS, ())))

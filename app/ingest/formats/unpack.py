"""Opens a compressed file, and tells a file's format from its first bytes."""

import bz2
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from io import BytesIO
from pathlib import PurePosixPath
from typing import IO, Any

import numpy as np

from app.ingest.formats.census import Census
from app.ingest.report import Report, listed, shown
from app.schemas.problems import ProblemError, check_limit
from app.schemas.reading import Format

FORMATS = "Upload CSV, Excel, ODS, Parquet, JSON or .tsf, plain or in gzip or zip."

_BLOCK_BYTES = 1 << 22
_MOST_LAYERS = 3
_STREAMS: dict[bytes, tuple[str, Callable[[BytesIO], Any]]] = {
    rb"\x1f\x8b": ("gzip", gzip.open),
    rb"BZh\d1AY": ("bzip2", bz2.open),
    rb"\xfd7zXZ": ("xz", lzma.open),
}
_OTHER_FILES = {
    rb"%PDF-": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|RIFF....WEBP|II\*\0|MM\0\*": "an image",
    rb"\{\\rtf": "an RTF document",
    rb"SQLite format 3": "an SQLite database",
    rb"7z\xbc\xaf|Rar!\x1a": "a 7z or RAR archive",
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    rb".{257}ustar[ \0]": "a tar archive",
    rb"\x89HDF|CDF[\x01\x02]": "an HDF5 or NetCDF file",
    rb"ARROW1\0": "an Arrow file",
    rb"\x93NUMPY|\x80[\x02-\x05]": "a NumPy or pickle file",
    rb"version https://git-lfs": "a Git LFS pointer, not the file that it points to",
}
_PACKED_DOCUMENTS = {"word/document.xml": "a Word document", "ppt/presentation.xml": "a PowerPoint file"}
_BESIDE_THE_DATA = re.compile(r"(^|/)(\.|__MACOSX/|(meta_?data|read_?me|licen[cs]e)[^/]*$)", re.IGNORECASE)
_TABLE_SUFFIXES = {".csv", ".tsv", ".xlsx", ".xls", ".ods", ".parquet", ".json", ".jsonl", ".tsf", ".gz"}
# zipfile raises NotImplementedError for a compression method or version that it does not know.
_DAMAGE = (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError)


def not_a_table(what: str) -> ProblemError:
    """Make the refusal of a file that is something else. `what` completes "The file is …"."""
    return ProblemError("not_a_table", f"The file is {what}. {FORMATS}")


def damaged(kind: str, reason: object) -> ProblemError:
    """Make the refusal of a broken file, with the first line of the library's `reason`."""
    reason = str(reason).strip().partition("\n")[0][:150]
    return ProblemError(
        "damaged_file", f"The {kind} file is cut short or damaged ({reason}). Download or save it again."
    )


def may_expand(head: bytes) -> bool:
    """Tell from its first bytes whether a file is compressed, a workbook or Parquet."""
    return any(re.match(magic, head) for magic in [*_STREAMS, rb"PK|PAR1|\xd0\xcf\x11\xe0"])


def unpack(data: bytes, report: Report) -> tuple[bytes, Format | None]:
    """Return the file inside any compression or zip, and its binary format, which is None for text."""
    for _ in range(_MOST_LAYERS):
        kind, opener = next((v for magic, v in _STREAMS.items() if re.match(magic, data)), ("zip", None))
        try:
            if opener:
                with opener(BytesIO(data)) as stream:
                    data = _read_within_limit(stream, report)
            elif re.match(rb"PK(\x03\x04|\x05\x06)", data):
                with zipfile.ZipFile(BytesIO(data)) as archive:
                    if workbook := _workbook_format(archive):
                        return data, workbook
                    with archive.open(_only_table(archive, report)) as stream:
                        data = _read_within_limit(stream, report)
            else:
                return data, _binary_format(data)
        except _DAMAGE as error:
            raise damaged(kind, "it has no index" if "not a zip" in str(error) else error) from None
    raise not_a_table("an archive within an archive within an archive")


def _read_within_limit(stream: IO[bytes], report: Report) -> bytes:
    """Unpack a stream, or refuse it as too large.

    It is measured before it is kept, so that a small file that unpacks to too much costs no memory.
    """
    block = stream.read(_BLOCK_BYTES)
    if len(block) < _BLOCK_BYTES:
        _check_unpacked(len(block))
        return block
    census = Census(block, report.options.delimiter)
    size = end_of_content = 0
    while block:
        size += len(block)
        _check_unpacked(size)
        census.add(block)
        if np.frombuffer(block, np.uint8).any():
            end_of_content = size
        block = stream.read(_BLOCK_BYTES)
    stream.seek(0)
    unpacked = BytesIO()
    # No format needs more than a block of zeros at its end.
    while unpacked.tell() <= end_of_content and (block := stream.read(_BLOCK_BYTES)):
        unpacked.write(block)
    return unpacked.getvalue()


def _check_unpacked(size: int) -> None:
    check_limit(
        "max_unpacked_bytes", size, "bytes unpacked", "Split the file, or raise the setting.", status=413
    )


def _binary_format(data: bytes) -> Format | None:
    """Recognise Parquet and old Excel files, and refuse the known formats that hold no table."""
    if data.startswith(b"PAR1") and (data.endswith(b"PAR1") or b"\0" in data[:1000]):
        return "parquet"
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise not_a_table("a workbook that needs a password")
        return "xls"
    for magic, what in _OTHER_FILES.items():
        if re.match(magic, data, re.DOTALL):
            raise not_a_table(what)
    return None


def _workbook_format(archive: zipfile.ZipFile) -> Format | None:
    """Tell whether a zip is a workbook, and of which format. Other Office documents are refused."""
    names = set(archive.namelist())
    for name, what in _PACKED_DOCUMENTS.items():
        if name in names:
            raise not_a_table(what)
    if not names & {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}:
        return None
    _check_unpacked(sum(member.file_size for member in archive.infolist()))
    return "ods" if "content.xml" in names else "xlsx"


def _only_table(archive: zipfile.ZipFile, report: Report) -> zipfile.ZipInfo:
    """Choose the member that `sheet` names, or else the only one that looks like a table."""
    files = [member for member in archive.infolist() if not member.filename.endswith("/")]
    tables = [member for member in files if member.filename == report.options.sheet]
    if not tables:
        tables = [member for member in files if not _BESIDE_THE_DATA.search(member.filename)] or files
        tables = [m for m in tables if PurePosixPath(m.filename).suffix.lower() in _TABLE_SUFFIXES] or tables
    if not tables:
        raise not_a_table("an empty zip")
    if len(tables) > 1:
        raise ProblemError(
            "several_tables",
            f"The zip holds {listed([member.filename for member in tables])}. Name one with `sheet`.",
        )
    table = tables[0]
    if table.flag_bits & 1:
        raise not_a_table("a zip that needs a password")
    _check_unpacked(table.file_size)
    if others := [m.filename for m in files if m is not table and "__MACOSX/" not in m.filename]:
        report.warn(
            "files_skipped",
            f"Read {shown(table.filename)} from the zip, and not {listed(others)}. To read another file, "
            "name it in `sheet`.",
        )
    report.found["sheet"] = table.filename
    return table

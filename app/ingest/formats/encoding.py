"""Text in any encoding, as UTF-8."""

import codecs
import re

from charset_normalizer import from_bytes

from app.ingest.formats.unpack import not_a_table
from app.ingest.report import Report, shown
from app.schemas.problems import ProblemError

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [
    *(f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 932, 949, 950, 850)),
    *("gb18030", "mac_roman", "latin_1"),
]
_BLOCK = 1 << 22
_AS_WESTERN = "morrow.cp1252"


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_AS_WESTERN, _as_western)


def to_utf8(data: bytes, report: Report) -> bytes:
    encoding = report.options.encoding or _marked_encoding(data)
    try:
        text = _recode(data, encoding or "utf-8")
    except UnicodeError as error:
        if encoding:
            raise ProblemError(
                "wrong_encoding", f"The file is not {encoding} throughout ({error}). Set `encoding`."
            ) from None
        _refuse_binary(data)
        encoding, text = _from_code_page(data, report)
    _refuse_binary(text)
    report.found["encoding"] = encoding or "utf-8"
    while text.startswith(codecs.BOM_UTF8):
        text = text[3:]
    # DOS ends a file with Ctrl-Z, and a logger that lost power with zeros.
    return text.rstrip(b"\x1a\0")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even = data[0:4000:2]
    odd = data[1:4000:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 20:
            return encoding
    return None


def _recode(data: bytes, encoding: str) -> bytes:
    """In blocks, between which other threads can run."""
    same = codecs.lookup(encoding).name == "utf-8"
    if same and data.isascii():
        return data
    decoder = codecs.getincrementaldecoder(encoding)()
    parts = []
    for start in range(0, len(data), _BLOCK):
        text = decoder.decode(data[start : start + _BLOCK], start + _BLOCK >= len(data))
        if not same:
            parts.append(text.encode())
    return data if same else b"".join(parts)


def _refuse_binary(data: bytes) -> None:
    head = data[:4000].rstrip(b"\0")
    if len(re.findall(rb"[\0-\x08\x0e-\x19]", head)) > len(head) / 50:
        raise not_a_table("binary data of an unknown kind")


def _from_code_page(data: bytes, report: Report) -> tuple[str, bytes]:
    """Only the words beyond ASCII are weighed, as a table's digits would drown them."""
    blocks = (data[start : start + 65_536] for start in range(0, len(data), 65_536))
    words: dict[bytes, None] = {}
    for block, _ in zip((block for block in blocks if not block.isascii()), range(20), strict=False):
        words |= {word: None for word in re.split(rb'[\r\n,;\t"]', block) if not word.isascii()}
    strays = [word for word in words if "\ufffd" in word.decode(errors="replace")]
    if len(strays) <= len(words) / 2:
        example = shown(strays[0].decode(errors=_AS_WESTERN)) if strays else "a later line"
        report.warn(
            "encoding_guessed", f"The file is UTF-8 but for some bytes, read as cp1252, as in {example}."
        )
        return "utf-8", data.decode(errors=_AS_WESTERN).encode()
    matches = list(from_bytes(b" ".join(list(words)[:500]), cp_isolation=_CODE_PAGES, threshold=0.5))
    guesses = [match.encoding for match in matches]
    # A few words fit many code pages, and then the commonest is the best bet: Western text has its accents
    # singly, among plain letters.
    if not any(
        re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]|[a-z][\x9f\xb3\xb9][a-z]", w) for w in words
    ):
        guesses.insert(0, "cp1252")
    for encoding in [*guesses, "cp1252", "latin_1"]:
        try:
            text = _recode(data, encoding)
            break
        except UnicodeError:
            continue
    example = next(iter(words)).decode(encoding, "replace")
    report.warn(
        "encoding_guessed",
        f"The file is not UTF-8, and was read as {encoding}, which gives {shown(example)}. If that is "
        "garbled, set `encoding`.",
    )
    return encoding, text

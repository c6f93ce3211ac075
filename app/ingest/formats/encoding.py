"""Text in any encoding, as UTF-8."""

import codecs
import re
from itertools import islice

from charset_normalizer import from_bytes

from app.ingest.formats.unpack import not_a_table
from app.ingest.report import Report, shown
from app.schemas.problems import ProblemError

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = {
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
_BLOCK_BYTES = 1 << 22
_AS_WESTERN = "morrow.cp1252"
# A code page is guessed from so many words, in so many blocks of this size that are not all ASCII.
_SAMPLED_WORDS = 500
_SAMPLED_BLOCKS = 20
_SAMPLED_BLOCK_BYTES = 65_536
# Western text has its accents singly, among plain letters, and lacks some bytes altogether.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]|[a-z][\x9f\xb3\xb9][a-z]")


def _as_western(error: UnicodeError) -> tuple[str, int]:
    """Decode the bytes that are no UTF-8 as Windows' Western code page. This is a codec's error handler."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_AS_WESTERN, _as_western)


def to_utf8(data: bytes, report: Report) -> bytes:
    """Convert a file's text to UTF-8, and refuse binary data.

    The encoding is the user's, else the one that the file marks, else UTF-8, and else a guess with a warning.
    """
    encoding = report.options.encoding or _marked_encoding(data)
    try:
        text = _recode(data, encoding or "utf-8")
    except UnicodeError as error:
        if encoding:
            raise ProblemError(
                "wrong_encoding",
                f"Part of the file cannot be read as {encoding} text ({error}). Save it as CSV UTF-8, or "
                "set `encoding` to the one that it has.",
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
    """Tell the encoding from a byte order mark, or UTF-16 from the zeros in every other byte."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    even = data[0:4000:2]
    odd = data[1:4000:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 20:
            return encoding
    return None


def _recode(data: bytes, encoding: str) -> bytes:
    """Convert text to UTF-8 in blocks, between which other threads can run."""
    same = codecs.lookup(encoding).name == "utf-8"
    if same and data.isascii():
        return data
    decoder = codecs.getincrementaldecoder(encoding)()
    parts = []
    for start in range(0, len(data), _BLOCK_BYTES):
        text = decoder.decode(data[start : start + _BLOCK_BYTES], start + _BLOCK_BYTES >= len(data))
        if not same:
            parts.append(text.encode())
    return data if same else b"".join(parts)


def _refuse_binary(data: bytes) -> None:
    """Refuse data that opens with more than one control character in fifty."""
    head = data[:4000].rstrip(b"\0")
    if len(re.findall(rb"[\0-\x08\x0e-\x19]", head)) > len(head) / 50:
        raise not_a_table("binary data of an unknown kind")


def _words_beyond_ascii(data: bytes) -> list[bytes]:
    """Sample the distinct cells that are not plain ASCII, since a table's digits would drown them."""
    size = _SAMPLED_BLOCK_BYTES
    blocks = (data[start : start + size] for start in range(0, len(data), size))
    words: dict[bytes, None] = {}
    for block in islice((block for block in blocks if not block.isascii()), _SAMPLED_BLOCKS):
        words |= {word: None for word in re.split(rb'[\r\n,;\t"]', block) if not word.isascii()}
    return list(words)


def _from_code_page(data: bytes, report: Report) -> tuple[str, bytes]:
    """Guess the encoding of text that is not valid UTF-8, and return it with the converted text."""
    words = _words_beyond_ascii(data)
    strays = [word for word in words if "\ufffd" in word.decode(errors="replace")]
    if len(strays) <= len(words) / 2:
        example = shown(strays[0].decode(errors=_AS_WESTERN)) if strays else "a later line"
        report.warn(
            "encoding_guessed",
            "The file is UTF-8 text except for some characters, which were read as Western European "
            f"(cp1252), as in {example}. If they look garbled, save the file again as CSV UTF-8.",
        )
        return "utf-8", data.decode(errors=_AS_WESTERN).encode()
    matches = from_bytes(b" ".join(words[:_SAMPLED_WORDS]), cp_isolation=_CODE_PAGES, threshold=0.5)
    guesses = [match.encoding for match in matches]
    # A few words fit many code pages, and then the commonest is the best bet.
    if not any(map(_NOT_WESTERN.search, words)):
        guesses.insert(0, "cp1252")
    for encoding in [*guesses, "cp1252", "latin_1"]:
        try:
            text = _recode(data, encoding)
            break
        except UnicodeError:
            continue
    example = words[0].decode(encoding, "replace")
    report.warn(
        "encoding_guessed",
        f"The file's accents and special characters are not in UTF-8. They were read as {encoding}, which "
        f"gives {shown(example)}. If that is garbled, save the file as CSV UTF-8, or set `encoding`.",
    )
    return encoding, text

"""One piece of a value, compressed without loss. Its first byte says how."""

import zlib

import numpy as np
import zstandard
from numpy.typing import NDArray

from app.store.float_text import SplitText, join_floats, split_floats
from app.store.packing import pack, unpack

_RAW = b"R"
_ZSTD = b"Z"
_BYTE_PLANES = b"P"
_TEXT_AND_FLOATS = b"F"

_LEVEL = 1
"""On digits, the levels from 2 to 9 are slower and no smaller."""
_WORD = 8
_LARGEST_WORTHWHILE_SHARE = 0.9
"""A piece that keeps more of its size is stored raw, which is faster to read."""
_MOST_BYTES_A_COMMA = 64
_SHARES_OF_FLOAT_TEXT = (0.3, 0.6)
"""What zstd leaves of JSON that is mostly long floats. Wordy JSON comes out smaller, and binary larger."""


def compress(piece: bytes | memoryview, *, is_array: bool = False) -> bytes:
    """Compress a piece in the smallest of the forms that suit it.

    `is_array` says that it holds 8-byte numbers.
    """
    forms = [_ZSTD + zstandard.compress(piece, _LEVEL)]
    least, most = _SHARES_OF_FLOAT_TEXT
    if is_array:
        forms.append(_BYTE_PLANES + pack(_compress_planes(piece)))
    elif least * len(piece) < len(forms[0]) < most * len(piece) and _may_be_json(piece):
        forms.append(_TEXT_AND_FLOATS + _compress_float_text(bytes(piece)))
    smallest = min(forms, key=len)
    return smallest if len(smallest) <= _LARGEST_WORTHWHILE_SHARE * len(piece) else _RAW + piece


def _may_be_json(piece: bytes | memoryview) -> bool:
    """Tell by its commas whether a piece may be a text of floats. Binary has one in 256 bytes."""
    return bytes(piece).count(b",") * _MOST_BYTES_A_COMMA > len(piece)


def decompress(stored: bytes) -> bytes:
    """Return the piece that `compress` was given."""
    form = stored[:1]
    body = memoryview(stored)[1:]
    if form == _RAW:
        return bytes(body)
    if form == _ZSTD:
        return zstandard.decompress(body)
    if form == _BYTE_PLANES:
        return _decompress_planes(unpack(body))
    if form == _TEXT_AND_FLOATS:
        return _decompress_float_text(body)
    raise ValueError(f"A stored piece has the unknown form {form!r}.")


def _compress_planes(words: bytes | memoryview) -> list[bytes]:
    """Compress the first bytes of all numbers together, then the second, and so on.

    Neighbouring numbers mostly share their sign, exponent and leading digits, and counts end in zeros.
    """
    planes = np.frombuffer(words, np.uint8).reshape(-1, _WORD).T
    return [zstandard.compress(plane.tobytes(), _LEVEL) for plane in planes]


def _decompress_planes(planes: list[bytes]) -> bytes:
    columns = [np.frombuffer(zstandard.decompress(plane), np.uint8) for plane in planes]
    return np.column_stack(columns).tobytes()


def _compress_float_text(text: bytes) -> bytes:
    """Compress JSON with its long runs of floats as binary, differenced if that is smaller."""
    split = split_floats(text)
    rest = zstandard.compress(pack([split.between, split.counts]), _LEVEL)
    bits = split.floats.view("<i8")
    plain = _compress_planes(bits.tobytes())
    differenced = _compress_planes(_second_differences(bits).tobytes())
    is_smooth = sum(map(len, differenced)) < sum(map(len, plain))
    return pack([rest, is_smooth, differenced if is_smooth else plain, zlib.crc32(text)])


def _decompress_float_text(body: memoryview) -> bytes:
    """Put such JSON together again, and check that it is the same to the byte."""
    rest, is_smooth, planes, checksum = unpack(body)
    between, counts = unpack(zstandard.decompress(rest))
    bits = np.frombuffer(_decompress_planes(planes), "<i8")
    floats = (_undo_second_differences(bits) if is_smooth else bits).view("<f8")
    text = join_floats(SplitText(between, counts, floats))
    if zlib.crc32(text) != checksum:
        raise ValueError("The floats of a stored piece were not spelled as they had been.")
    return text


def _second_differences(bits: NDArray[np.int64]) -> NDArray[np.int64]:
    """Difference the floats' bits twice, as integers, which is exact. A smooth curve leaves small numbers.

    The sign moves to the lowest bit (zigzag coding), so that a small negative number also begins with zeros.
    """
    differences = np.diff(bits, 2, prepend=[0, 0])
    return ((differences << 1) ^ (differences >> 63)).astype("<i8")


def _undo_second_differences(coded: NDArray[np.int64]) -> NDArray[np.int64]:
    halves = (coded.view("<u8") >> 1).astype(np.int64)
    differences = halves ^ -(coded & 1)
    return np.asarray(differences.cumsum().cumsum(), "<i8")

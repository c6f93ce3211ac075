"""Plain data and arrays as bytes: MessagePack, with arrays in little-endian binary. Nothing is pickled."""

from typing import Any

import msgpack
import numpy as np

_ARRAY = 1


def pack(value: Any) -> bytes:
    """Encode dicts, lists, text, numbers and numeric arrays, nested at will. Tuples come back as lists."""
    return bytes(msgpack.packb(value, default=_encode))


def unpack(data: bytes | memoryview) -> Any:
    """Decode what `pack` made. Arrays come back writable, in this machine's byte order."""
    return msgpack.unpackb(data, ext_hook=_decode, strict_map_key=False)


def _encode(value: Any) -> Any:
    """Encode what MessagePack cannot. An array gets a header with its length, the type and the shape."""
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufc":
        little = value.astype(value.dtype.newbyteorder("<"), copy=False)
        head = msgpack.packb([little.dtype.str, little.shape])
        return msgpack.ExtType(_ARRAY, bytes([len(head)]) + head + little.tobytes())
    raise TypeError(f"A {type(value).__name__} cannot be stored; give plain data and numeric arrays.")


def _decode(_: int, data: bytes) -> Any:
    dtype, shape = msgpack.unpackb(data[1 : 1 + data[0]])
    return np.frombuffer(data, dtype, offset=1 + data[0]).reshape(shape).astype(np.dtype(dtype).type)

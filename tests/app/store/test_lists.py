"""Lists and blob hashes on a real server, against Python's own lists and bytes."""

import json

import numpy as np
import pytest

from app.store.blobs import PIECE, Blobs, GoneError, pieces
from app.store.lists import Key, Lists, deferred_key
from app.store.packing import pack, unpack


@pytest.fixture
def redis(service):
    with service.redis() as client:
        yield client
        client.delete("test")


def test_any_range_of_a_large_value(redis):
    data = np.random.default_rng(0).bytes(3 * PIECE + 17)
    redis.hset("test", mapping=dict(pieces("x", data)))
    blobs = Blobs(redis, "test")
    edges = [0, 1, PIECE - 1, PIECE, PIECE + 1, 2 * PIECE, len(data)]
    assert all(blobs.read("x", a, b) == data[a:b] for a in edges for b in edges)
    assert blobs.whole("x") == data


def test_a_blob_hash_may_hold_values_of_both_formats(redis):
    # These plain pieces begin as compressed ones and references do.
    old = b"Z" * PIECE + b"@ 1 2 3"
    redis.hset("test", mapping={"old": len(old), "old:0": old[:PIECE], "old:1": old[PIECE:]})
    redis.hset("test", mapping=dict(pieces("new", old)))
    assert Blobs(redis, "test").whole("old") == Blobs(redis, "test").whole("new") == old
    assert redis.hstrlen("test", "new:0") < 100


def test_a_list_is_its_parts_in_order_and_then_what_was_added(redis):
    rng = np.random.default_rng(1)
    expected = []
    redis.hset("test", "format", 1)
    for part, count in enumerate([3, 0, 40, 1, 7]):
        lists = Lists(Blobs(redis, "test"), part)
        for _ in range(count):
            expected.append(rng.bytes(rng.integers(300_000)))
            lists[Key[bytes]("x")].add(expected[-1])
        if part < 4 and count:
            redis.hset("test", mapping=dict(lists.fields(part)))
    assert lists.count("x") == 51
    for start, stop in [(0, None), (2, 4), (3, 43), (42, 46), (50, 99), (60, 70)]:
        assert lists.read("x", start, stop) == expected[start:stop]


def test_a_deleted_list_is_an_error_and_not_an_empty_one(redis):
    with pytest.raises(GoneError):
        Lists(Blobs(redis, "test"), 3).count("x")


def test_arrays_are_stored_little_endian_and_come_back_writable():
    stored = pack({"a": np.array([[1.0], [np.nan]], ">f8")})
    assert bytes.fromhex("000000000000f03f") in stored
    back = unpack(stored)["a"]
    np.testing.assert_array_equal(back, [[1.0], [np.nan]])
    assert back.flags.writeable


def test_objects_are_not_stored():
    with pytest.raises(TypeError):
        pack(np.array([object()]))


def test_deferred_items_are_read_as_json_whether_stored_or_not(redis):
    key = deferred_key("entries")
    items = [{"id": f"é{i}", "values": [1 / 3, -1e-300, 2.0], "time": None} for i in range(3)]
    first = Lists()
    first[key].add(items[0])
    first[key].add(items[1])
    redis.hset("test", mapping=dict(first.fields(0)) | {"format": 2})
    lists = Lists(Blobs(redis, "test"), 1)
    lists[key].add(items[2])
    assert [json.loads(text) for text in lists.page("entries", 0, 10)[0]] == items

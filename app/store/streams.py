"""Streams. `lua/streams.lua` holds the rules by which each batch is applied once and in order."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Literal, NotRequired, TypedDict

import numpy as np
from numpy.typing import NDArray

from app.admission.streams import state_bytes
from app.admission.weights import Weighting
from app.schemas.base import Notice
from app.schemas.problems import ProblemError, not_found
from app.schemas.streams import (
    KEPT,
    CurrentStream,
    MembershipChange,
    NewStream,
    Stream,
    StreamAlarm,
    StreamPage,
    StreamState,
)
from app.schemas.unified_alarms import UnifiedAlarm
from app.store.blobs import cut
from app.store.packing import pack, unpack
from app.store.server import Server, check_format, is_id, key, lease_milliseconds, new_id

MOST_PENDING = 1000
Happening = Literal["alarm", "change", "unified_alarm"]
_COUNTS = ["received", "applied", "alarm_count", "change_count", "unified_alarm_count"]
_FIELDS = ["owner", "format", "spec", "created_at", "error", *_COUNTS]


class AlarmRun(TypedDict):
    """The positions of the first and the last alarm in the latest episode of the unified alarm."""

    first: int
    last: int


class WorkerState(TypedDict):
    """What the worker carries from one batch of a stream to the next. Its names are stored.

    Arrays have a row for each series. What is not required is added when it is first needed.
    """

    window: NDArray[np.float64]
    """The latest values."""
    filters: NDArray[np.float64]
    """The state of the forecasts that values are scored against."""
    represents: NDArray[np.bool_]
    """Whether the series is the representative of its cluster."""
    names: NDArray[np.int64]
    """The id of the cluster that the series was last in, or −1."""
    unused_name: int
    """The id that the next new cluster gets."""
    memories: NotRequired[NDArray[np.float64]]
    """What the engine's monitor remembers of the series' past."""
    weighting: NotRequired[Weighting]
    """Only with `weights_from`. It is all that the state holds before the first batch."""
    held_scores: NotRequired[NDArray[np.float64]]
    """The last `tolerance` scores, with a row for each weighted series only."""
    unified_episode: NotRequired[AlarmRun | None]


@dataclass(frozen=True)
class Snapshot:
    """A stream at one instant, with what the worker carries."""

    stream: Stream
    spec: NewStream
    state: WorkerState | None
    next_batch: NDArray[np.float64] | None
    """A row for each series."""


@dataclass(frozen=True)
class Applied:
    """What a batch made."""

    count: int
    """How many positions it held."""
    state: WorkerState
    summary: StreamState
    alarm_count: int
    alarms: Sequence[StreamAlarm]
    """The last of those that it raised."""
    changes: Sequence[MembershipChange]
    unified_alarm_count: int
    unified_alarms: Sequence[UnifiedAlarm]
    """The last of those, likewise."""


class Streams:
    """The stored streams. Asking for one that is missing, or is another owner's, raises a 404 problem."""

    def __init__(self, server: Server) -> None:
        self._server = server

    def create(self, owner: str, spec: NewStream, weighting: Weighting | None = None) -> CurrentStream:
        """Open a stream. The `weighting` of its unified alarm is the first thing in its state."""
        id = new_id("stream")
        fields = [("spec", spec.model_dump_json().encode())]
        if weighting:
            fields.append(("state", pack({"weighting": weighting})))
        self._server.create(
            "streams.create",
            "",
            fields,
            id=id,
            owner=owner,
            state_bytes=state_bytes(spec),
            webhook_url=spec.webhook_url,
        )
        return self.get(owner, id)

    def get(self, owner: str, id: str) -> CurrentStream:
        """Read a stream, with its clusters as of the last batch that was applied."""
        names = [*_FIELDS, "summary"]
        found = self._server.redis.hmget(key("stream", id), names) if is_id(id) else [None] * len(names)
        record: dict[str, Any] = dict(zip(names, found, strict=True))
        if record["owner"] != owner.encode():
            raise not_found("stream", id)
        return CurrentStream.model_validate(_stream(id, record) | json.loads(record["summary"] or "{}"))

    def page(self, owner: str, limit: int, before: str | None) -> StreamPage:
        """List the owner's streams from the newest back."""
        ids = next(self._server.newest_first(key("streams", owner), before, limit + 1), [])
        records = zip(ids, self._server.records("stream", ids[:limit], _FIELDS), strict=False)
        items = [Stream.model_validate(_stream(id, record)) for id, record in records if record["owner"]]
        return StreamPage(items=items, next_cursor=ids[limit - 1] if len(ids) > limit else None)

    def happenings(self, id: str, which: Happening, first: int, limit: int) -> tuple[list[bytes], str | None]:
        """Read a stream's alarms or changes as JSON, from number `first` or the oldest that is kept.

        Returns up to `limit` of them, and the cursor of the next if there is one.
        """
        first, count, items = self._server.run("streams.page", id=id, list=which, first=first, limit=limit)
        return items, str(first + len(items)) if first + len(items) < count else None

    def append(self, owner: str, id: str, position: int, values: NDArray[np.float64]) -> bool:
        """Queue a batch of `values`, with a row for each series, unless it is a repeat.

        Returns True if the stream was idle, and so needs a message.
        """
        data = pack(values)
        outcome, *numbers = self._server.create(
            "streams.append",
            "",
            [("batch", data)],
            id=id,
            owner=owner,
            position=str(position),
            count=values.shape[1],
            digest=hashlib.sha256(b"%d " % position + data).hexdigest()[:32],
            kept=KEPT,
            max_pending=MOST_PENDING,
            lease=lease_milliseconds(),
        )
        if outcome == b"gone":
            raise not_found("stream", id)
        if outcome == b"failed":
            detail = "This stream has stopped; its `error` says why. Save its window, and open a new one."
            raise ProblemError("stream_failed", detail, status=409)
        if outcome == b"misplaced":
            raise _misplaced(position, int(numbers[0]))
        if outcome == b"behind":
            detail = (
                f"{MOST_PENDING:,} batches of this stream are waiting. Send fewer and larger ones, or wait."
            )
            raise ProblemError("stream_behind", detail, status=429, retry_after=2)
        return bool(outcome == b"first")

    def delete(self, owner: str, id: str) -> None:
        """Delete a stream with all that it keeps."""
        if not (is_id(id) and self._server.run("streams.delete", id=id, owner=owner)):
            raise not_found("stream", id)

    def snapshot(self, id: str) -> Snapshot | None:
        """Read a stream, its state and its next batch in one transaction.

        Returns None if it has been deleted.
        """
        transaction = self._server.redis.pipeline()
        transaction.hmget(key("stream", id), _FIELDS)
        transaction.lrange(key("stream", id, "state"), 0, -1)
        transaction.lindex(key("stream", id, "pending"), 0)
        found, state, batch = transaction.execute()
        if found[0] is None:
            return None
        stream = Stream.model_validate(_stream(id, dict(zip(_FIELDS, found, strict=True))))
        spec = NewStream.model_validate(stream.spec)
        return Snapshot(stream, spec, unpack(b"".join(state)) if state else None, batch and unpack(batch))

    def start(self, stream: Stream) -> int:
        """Count a start on the next batch.

        Returns how many there have now been, or 0 if it has been applied meanwhile.
        """
        position = str(stream.applied)
        return int(
            self._server.run("streams.start", id=stream.id, position=position, lease=lease_milliseconds())
        )

    def commit(self, before: Stream, applied: Applied) -> bool:
        """Store what the next batch made, unless another worker has.

        Returns True if a further batch waits.
        """
        state = cut(pack(applied.state))
        items = [
            item.model_dump_json() for item in (*applied.alarms, *applied.changes, *applied.unified_alarms)
        ]
        return bool(
            self._server.run(
                "streams.commit",
                [*state, *items],
                id=before.id,
                position=str(before.applied),
                count=applied.count,
                summary=applied.summary.model_dump_json(),
                alarm_count=str(before.alarm_count + applied.alarm_count),
                change_count=str(before.change_count + len(applied.changes)),
                pieces=len(state),
                alarms=len(applied.alarms),
                changes=len(applied.changes),
                unified_alarms=len(applied.unified_alarms),
                unified_first=str(before.unified_alarm_count),
                unified_stop=str(before.unified_alarm_count + applied.unified_alarm_count),
                kept=KEPT,
                lease=lease_milliseconds(),
            )
        )

    def fail(self, before: Stream, error: Notice) -> None:
        """Stop a stream for good with an error, unless another worker has applied its batch meanwhile."""
        self._server.run(
            "streams.commit", id=before.id, position=str(before.applied), error=error.model_dump_json()
        )

    def overdue(self) -> list[str]:
        """List the streams whose next batch has waited a lease time, as when its message was lost."""
        return [id.decode() for id in self._server.run("streams.overdue", lease=lease_milliseconds())]


def _stream(id: str, record: Mapping[str, Any]) -> dict[str, Any]:
    """Turn a record into the fields of a `Stream`."""
    check_format(record["format"])
    spec = json.loads(record["spec"])
    return {
        "id": id,
        "name": spec["name"],
        "spec": spec,
        "created_at": datetime.fromtimestamp(int(record["created_at"]) / 1000, UTC),
        "error": record["error"] and json.loads(record["error"]),
        # A stream has no count of unified alarms until it applies a batch under a version that has them.
        **{name: int(record[name] or 0) for name in _COUNTS},
    }


def _misplaced(position: int, received: int) -> ProblemError:
    """Make the refusal of a batch whose position is not the next."""
    if position < received:
        code = "late_batch"
        fault = "is past, and other values were received for it. They cannot be changed"
    else:
        code = "early_batch"
        fault = "is not yet due. Send those before it first, as nulls if they are lost"
    detail = f"Position {position:,} {fault}. The next batch has position {received:,}."
    return ProblemError(code, detail, status=409, pointer="/position")

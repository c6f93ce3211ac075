"""The state of the whole service, as Redis knows it."""

from dataclasses import dataclass
from typing import Any

from app.store.queue import LANES, queue_name
from app.store.server import Server, key

JOB_SECONDS_BOUNDS = [0.01, 0.1, 1, 10, 100, 1000, 10_000]
"""`lua/job_endings.lua` counts each ended job under the index of the first bound that it does not pass."""


@dataclass(frozen=True)
class Health:
    """The figures that `/metrics` reports of queues and jobs."""

    messages: dict[str, int]
    """Waiting in each lane."""
    unfinished_jobs: int
    oldest_queued_seconds: float
    ended: dict[tuple[str, str], list[int]]
    """By kind and status: how many jobs took up to each bound, and then how many took longer."""
    seconds: dict[tuple[str, str], float]
    """By kind and status: how long those jobs took in all."""
    retries: int
    """How many parts have been taken back to run again."""


def read_health(server: Server) -> Health:
    """Read the lengths of the queues, the unfinished jobs, and the counts of those that have ended."""
    pipeline = server.redis.pipeline(transaction=False)
    pipeline.time().smembers(key("active")).hgetall(key("counters"))  # type: ignore[attr-defined]
    for lane in LANES:
        pipeline.llen(queue_name(lane))
    (now, microseconds), active, counters, *lengths = pipeline.execute()
    for id in active:
        pipeline.hmget(key("job", id.decode()), ["status", "created_at"])
    queued = [int(created) / 1000 for status, created in pipeline.execute() if status == b"queued"]
    ended: dict[Any, list[int]] = {}
    seconds: dict[Any, float] = {}
    for name, count in counters.items():
        match name.decode().split():
            case ["ended", kind, status, bucket]:
                counts = ended.setdefault((kind, status), [0] * (len(JOB_SECONDS_BOUNDS) + 1))
                counts[min(int(bucket), len(JOB_SECONDS_BOUNDS))] += int(count)
            case ["milliseconds", kind, status]:
                seconds[kind, status] = int(count) / 1000
    return Health(
        messages=dict(zip(LANES, lengths, strict=True)),
        unfinished_jobs=len(active),
        oldest_queued_seconds=max(0, now + microseconds / 1e6 - min(queued)) if queued else 0,
        ended=ended,
        seconds=seconds,
        retries=int(counters.get(b"retries", 0)),
    )

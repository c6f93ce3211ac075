"""The Redis server: its scripts, its format, and how much room it has."""

import json
import re
import secrets
import shutil
import time
from collections.abc import Iterator, Sequence
from functools import cache
from hashlib import sha1
from pathlib import Path
from typing import Any

from redis import Redis
from redis.exceptions import ConnectionError as RedisConnectionError
from redis.exceptions import NoScriptError

from app.schemas.problems import ProblemError, check_limit
from app.settings import DISK_MARGIN, settings
from app.store.blobs import Field, batches, size_of
from app.store.objects import Objects, size_in_redis

FORMAT = 2

NEW_WORK_SHARE = 0.8
"""Of Redis's memory. Accepted jobs may go on to the larger share, and the rest keeps the queues working."""
RUNNING_WORK_SHARE = 0.95
_QUOTAS = {
    b"over_bytes": ("max_stored_bytes", "stored bytes"),
    b"over_jobs": ("max_queued_jobs", "unfinished jobs"),
}
_JOB_RULES = ["job_records", "job_turns", "job_endings"]
_SCRIPT_FILES = {
    "jobs": _JOB_RULES,
    "parts": [*_JOB_RULES, "job_leases"],
    "keeper": [*_JOB_RULES, "job_leases"],
}
"""The files of `lua/` whose functions a script uses, besides `common`. Redis's Lua has no imports."""


class NewerFormatError(Exception):
    """A later version of Morrow has written to this store."""


def key(*parts: str) -> str:
    """Join the parts of a Redis key, under Morrow's prefix."""
    return ":".join(("morrow", *parts))


def new_id(prefix: str) -> str:
    """Make an id such as `job_…`. Ids sort by the time they were made, so an id is also a cursor."""
    return f"{prefix}_{time.time_ns() // 1000:014x}{secrets.token_hex(5)}"


def is_id(text: str) -> bool:
    """Tell whether text has the form of an id. Only such text may become part of a key."""
    return re.fullmatch(r"[a-z]+_[0-9a-f]{24}", text) is not None


def lease_milliseconds() -> int:
    """Return the length of a lease, in the unit of the scripts."""
    return round(1000 * settings().lease_seconds)


def check_format(stored: bytes | None) -> None:
    """Raise a `NewerFormatError` if a stored format number is above this version's."""
    if stored is not None and int(stored) > FORMAT:
        raise NewerFormatError(
            f"This store has format {int(stored)}, and this version of Morrow reads up to {FORMAT}. It was "
            "left untouched. Run the newer version, or restore a backup from before the upgrade."
        )


@cache
def _script(name: str) -> tuple[str, str]:
    """Put a script together from its files. Returns its source, and the digest that Redis knows it by."""
    folder = Path(__file__).parent / "lua"
    names = ["common", *_SCRIPT_FILES.get(name, ()), name]
    files = [(folder / f"{each}.lua").read_text(encoding="utf-8") for each in names]
    source = "\n".join([*files, "return op[ARGV[1]](cjson.decode(ARGV[2]))"])
    return source, sha1(source.encode()).hexdigest()


class Server:
    """A Redis client with Morrow's scripts, and the checks that come before a write."""

    def __init__(self, redis: Redis) -> None:
        self.redis = redis
        self.objects = Objects(self.run)

    def run(self, script: str, fields: Sequence[Any] = (), /, **arguments: Any) -> Any:
        """Call `file.operation` of `lua/`, atomically. An argument that is None is nil there."""
        return self._run(script, fields, arguments, replicas=0)

    def create(self, script: str, blobs: str, fields: Sequence[Field], /, **arguments: Any) -> list[Any]:
        """Store something new, whole or not at all, within the server's room and its owner's quota.

        What a `job` stores was accepted with that job, so only the room of running work limits it.
        """
        is_new_work = arguments.get("job") is None
        self.check_room(size_in_redis(fields), NEW_WORK_SHARE if is_new_work else RUNNING_WORK_SHARE)
        if is_new_work:
            self.check_replicas()
            arguments["max_bytes"] = settings().max_stored_bytes
        # Two attempts of a job may store its dataset at once, and their fields must not mix.
        staged = f"{blobs}:staged:{secrets.token_hex(8)}"
        arguments |= {"staged": staged, "fields": len(fields), "bytes": size_of(fields)}
        with self.objects.offloading(fields) as offloaded:
            *earlier, last = batches(offloaded.fields)
            for batch in earlier:
                self.run(script.partition(".")[0] + ".stage", batch, staged=staged)
            arguments["objects"] = offloaded.names
            replicas = settings().redis_replicas if is_new_work else 0
            reply: list[Any] = self._run(script, last, arguments, replicas)
        if earlier:
            self.redis.unlink(staged)  # It is still there after a refusal.
        if reply[0] in _QUOTAS:
            setting, what = _QUOTAS[reply[0]]
            cure = "Wait for jobs to end, or delete datasets, jobs and streams that are no longer needed."
            check_limit(setting, reply[1], what, cure, status=429, retry_after=10)
        if reply[0] == b"lost":
            raise RedisConnectionError("Part of the data was lost while it was being stored.")
        return reply

    def newest_first(self, index: str, before: str | None, batch: int) -> Iterator[list[str]]:
        """Yield the ids of an index from the newest back, a batch at a time, starting below `before`."""
        while ids := self.redis.zrevrangebylex(index, f"({before}" if before else "+", "-", 0, batch):
            names = [bytes(id).decode() for id in ids]  # type: ignore[arg-type]
            yield names
            before = names[-1]

    def records(self, noun: str, ids: Sequence[str], names: list[str]) -> list[dict[str, Any]]:
        """Read the named fields of each record. All are None for one that is gone."""
        pipeline = self.redis.pipeline(transaction=False)
        for id in ids:
            pipeline.hmget(key(noun, id), names)
        return [dict(zip(names, found, strict=True)) for found in pipeline.execute()]

    def check_format(self) -> None:
        """Raise a `NewerFormatError` if a later version has written to this store."""
        stored: Any = self.redis.get(key("format"))
        check_format(stored)

    def check_channel(self) -> None:
        """Publish an empty message, to fail now if that is forbidden.

        Redis gives a new user no channel, and a script that is refused one stops halfway.
        """
        self.redis.publish(key("ended"), "")

    def memory(self) -> tuple[int, int | None]:
        """Return the bytes that Redis uses, and those that it may use if that is known."""
        info = self.redis.info("memory")
        limits = [limit for limit in (settings().max_store_bytes, info.get("maxmemory")) if limit]
        half_of_machine = info.get("total_system_memory", 0) // 2 or None
        return info["used_memory"], min(limits, default=half_of_machine)

    def check_room(self, size: int, share: float) -> None:
        """Raise a 507 problem if `size` more bytes would pass this `share` of Redis's memory.

        The same holds if they would leave too little of the embedded server's disk.
        """
        used, limit = self.memory()
        cure = "Delete datasets and jobs that are no longer needed, or give it more"
        if limit and used + size > share * limit:
            raise ProblemError(
                "storage_full",
                f"Redis holds {used:,} bytes and this needs {size:,} more, which passes {share:.0%} of its "
                f"{limit:,} (maxmemory, or MORROW_MAX_STORE_BYTES). {cure} memory.",
                status=507,
            )
        folder = settings().data_dir
        if folder and folder.exists() and (free := shutil.disk_usage(folder).free) < size + DISK_MARGIN:
            detail = f"The store's disk has {free:,} bytes free, too few for new work. {cure} space."
            raise ProblemError("storage_full", detail, status=507)

    def check_replicas(self) -> None:
        """Raise a 503 problem, before anything is written, if too few replicas could confirm a write."""
        wanted = settings().redis_replicas
        if wanted and (found := self.redis.info("replication")["connected_slaves"]) < wanted:
            detail = f"Redis has {found} replicas, and MORROW_REDIS_REPLICAS asks for {wanted}. Add one."
            raise ProblemError("store_unavailable", detail, status=503, retry_after=10)

    def risks(self) -> list[str]:
        """List the ways in which this server is set up to lose data, each with its cure."""
        info = self.redis.info()
        risks = []
        if info.get("maxmemory_policy", "noeviction") != "noeviction":
            risks.append("Redis can evict datasets, results and queues. Set maxmemory-policy to noeviction.")
        if not info.get("aof_enabled"):
            risks.append(
                "Redis does not persist each write. Set appendonly to yes and appendfsync to always."
            )
        return risks

    def count_request(self, owner: str) -> tuple[int, int]:
        """Count a request.

        Returns how many the owner has made in its current minute, and the seconds that are left of that.
        """
        count, milliseconds = self.run("rates.count", owner=owner)
        return count, milliseconds // 1000 + 1

    def _run(self, script: str, fields: Sequence[Any], arguments: dict[str, Any], replicas: int) -> Any:
        """Call a script by its digest, and send its source if the server does not know it yet."""
        name, _, operation = script.partition(".")
        source, digest = _script(name)
        given = json.dumps({name: value for name, value in arguments.items() if value is not None})
        try:
            return self._evaluate(("EVALSHA", digest, 0, operation, given, *fields), replicas)
        except NoScriptError:
            return self._evaluate(("EVAL", source, 0, operation, given, *fields), replicas)

    def _evaluate(self, command: tuple[Any, ...], replicas: int) -> Any:
        """Run a script, and wait until so many replicas have its writes."""
        if not replicas:
            return self.redis.execute_command(*command)  # type: ignore[no-untyped-call]
        # WAIT speaks of its own connection's writes, so the two go in one pipeline.
        pipeline = self.redis.pipeline(transaction=False)
        pipeline.execute_command(*command)  # type: ignore[no-untyped-call]
        half_timeout_ms = int(1000 * settings().redis_timeout_seconds / 2)
        pipeline.wait(replicas, half_timeout_ms)
        reply, confirmed = pipeline.execute()
        if confirmed < replicas:
            raise RedisConnectionError(f"{confirmed} of {replicas} replicas confirmed the write.")
        return reply

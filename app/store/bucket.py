"""`MORROW_OBJECT_STORE_URL` as a place for named objects: a bucket of S3, or a folder.

obstore starts threads that do not survive a fork. So a process that forks, as a worker's main process does,
must call no method of a `Bucket`.
"""

import os
import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import unquote, urlsplit

from redis import RedisError

from app.schemas.problems import ProblemError
from app.settings import DISK_MARGIN, settings

if TYPE_CHECKING:
    from obstore.store import LocalStore, S3Store

_RETRIES = 2
_LONGEST_RETRYING = timedelta(minutes=4)
"""obstore retries a request with its first credentials, which may be good for only five minutes."""

# obstore raises its `GenericError` for all of the following, so only the text tells them from an outage.
_RANGE_PAST_THE_END = re.compile(r"status code: 416|Requested range was invalid")
_REFUSAL = re.compile(
    r"""
    status\ code:\ 40[0134](?!.*RequestTimeout)  # A wrong region, expired keys, or a listing that is refused.
    | redirect\ without\ LOCATION                # A wrong region, on Amazon's S3.
    | code:\ AccessDenied                        # A delete that is refused for one object of several.
    | Generic\ Config\ error                     # An AWS_ variable whose value cannot be read.
    | Missing\ (SecretAccessKey|AccessKeyId)
    | Permission\ denied
    | Not\ a\ directory
    """,
    re.VERBOSE | re.DOTALL,
)
_ROLE_REQUEST = "/latest/api/token"
"""The path at which obstore asks for the machine's role, when no keys are set."""


class ObjectStoreError(RedisError):
    """The object store cannot be used for now.

    It is a `RedisError` so that all that waits out an outage of Redis also waits out this one.
    """


class ObjectStoreSetUpError(ObjectStoreError):
    """The object store cannot be used, and a setting is the likely cause. It stops Morrow from starting."""


class Bucket:
    """Objects in S3. Every method raises an `ObjectStoreError` if the store is away or refuses."""

    def __init__(self, url: str, timeout: float) -> None:
        self._url = url
        self._timeout = timedelta(seconds=timeout)
        self._client: S3Store | None = None

    def put(self, name: str, data: bytes) -> None:
        """Write an object, whole or not at all. It is durable when this returns."""
        with _translating_errors():
            self._store().put(name, data, use_multipart=False)

    def read(self, name: str, start: int, stop: int) -> bytes | None:
        """Read a range of an object's bytes, or return None if there is no such object.

        An object that ends before `stop` gives fewer bytes, or none.
        """
        from obstore.exceptions import GenericError

        with _translating_errors():
            try:
                return bytes(self._store().get_range(name, start=start, end=stop))
            except FileNotFoundError:
                return None
            except GenericError as error:
                if _RANGE_PAST_THE_END.search(str(error)):
                    return b""
                raise

    def has(self, name: str) -> bool:
        """Tell whether there is such an object."""
        return self.read(name, 0, 1) is not None

    def delete(self, names: Sequence[str]) -> None:
        """Remove objects, of which any may be gone already."""
        with _translating_errors():
            self._store().delete(list(names))

    def sizes(self, prefix: str) -> dict[str, int]:
        """List the objects under a prefix, each with its size in bytes."""
        with _translating_errors():
            return {found["path"]: found["size"] for page in self._store().list(prefix) for found in page}

    def _store(self) -> "S3Store | LocalStore":
        """Return obstore's client, which is made on first use."""
        from obstore.store import S3Store  # Most services have no object store, and start sooner without it.

        if self._client is None:
            self._client = S3Store.from_url(
                self._url,
                # Plain HTTP is used only where AWS_ENDPOINT_URL asks for it.
                client_options={"timeout": self._timeout, "allow_http": True},
                retry_config={
                    "max_retries": _RETRIES,
                    "retry_timeout": min(self._timeout, _LONGEST_RETRYING),
                },
            )
        return self._client


class Folder(Bucket):
    """Objects as files."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def put(self, name: str, data: bytes) -> None:
        """Write a file and sync it, which obstore does not, since Redis is about to name it."""
        file = self._path / name
        with _translating_errors():
            file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._check_room(len(data))
            super().put(name, data)
            for path in (file, file.parent, self._path):
                _sync(path)

    def delete(self, names: Sequence[str]) -> None:
        """Remove files, and the halves that killed writers left under obstore's temporary names."""
        with _translating_errors():
            for name in names:
                (self._path / name).unlink(missing_ok=True)
                (self._path / f"{name}#1").unlink(missing_ok=True)

    def _store(self) -> "LocalStore":
        from obstore.store import LocalStore

        return LocalStore(self._path.resolve(strict=True))

    def _check_room(self, size: int) -> None:
        """Raise a 507 problem if `size` more bytes would leave too little of the folder's disk."""
        if (free := shutil.disk_usage(self._path).free) < size + DISK_MARGIN:
            detail = (
                f"The disk of the object store's folder has {free:,} bytes free, too few for this. Delete "
                "datasets and jobs that are no longer needed, or give it more space."
            )
            raise ProblemError("storage_full", detail, status=507)


def bucket(timeout: float | None = None) -> Bucket:
    """Return this process's client of the object store. `timeout` replaces the setting, in seconds."""
    url = settings().object_store_url
    if url is None:
        raise ObjectStoreSetUpError(
            "Part of the data is in an object store, and MORROW_OBJECT_STORE_URL is not set. Set it again."
        )
    return _bucket(url, timeout or settings().object_store_timeout_seconds)


def longest_wait_seconds() -> float:
    """Return the time for which one call can wait. A retry may begin just before the first timeout ends."""
    return 2 * settings().object_store_timeout_seconds if settings().object_store_url else 0


@cache
def _bucket(url: str, timeout: float) -> Bucket:
    if url.startswith("s3://"):
        return Bucket(url, timeout)
    return Folder(Path(unquote(urlsplit(url).path) if url.startswith("file://") else url))


@contextmanager
def _translating_errors() -> Iterator[None]:
    """Raise the block's failures of obstore, and of the file system, as an `ObjectStoreError`."""
    from obstore.exceptions import BaseError

    try:
        yield
    except (BaseError, OSError) as error:
        raise _translated(error) from error
    except BaseException as error:
        # obstore panics if it cannot form a request. A panic is no `Exception`, and cannot be imported.
        if type(error).__name__ != "PanicException":
            raise
        raise ObjectStoreSetUpError(
            "No request to the object store can be formed. Check that AWS_ENDPOINT_URL starts with http:// "
            f"or https://, and that no AWS_ variable holds a space or a line break: {error}"
        ) from error


def _translated(error: Exception) -> ObjectStoreError:
    """Tell a refusal, which waiting would not mend, from an outage."""
    from obstore.exceptions import PermissionDeniedError, UnauthenticatedError

    cause = str(error).partition("\n\nDebug source")[0]
    if _ROLE_REQUEST in cause:
        # A machine that has a role may fail to give it for a moment, so this counts as an outage.
        return ObjectStoreError(
            "There are no keys for the object store, and the machine gave no role. Set AWS_ACCESS_KEY_ID and "
            f"AWS_SECRET_ACCESS_KEY, since the files in ~/.aws are not read: {cause}"
        )
    refusals = (PermissionDeniedError, UnauthenticatedError, PermissionError, FileNotFoundError)
    if isinstance(error, refusals) or _REFUSAL.search(cause):
        return ObjectStoreSetUpError(
            "The object store refused. Check MORROW_OBJECT_STORE_URL, that its bucket exists in AWS_REGION, "
            f"and that Morrow may list, read, write and delete there: {cause}"
        )
    return ObjectStoreError(f"The object store does not answer: {cause}")


def _sync(path: Path) -> None:
    """Wait until a file, or a folder's list of names, is on the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)

"""Datasets. Each belongs to an owner, and does not exist for any other."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any

from app.calendar.panel import Attributes, Panel
from app.schemas.datasets import Dataset, DatasetPage
from app.schemas.problems import ProblemError, not_found
from app.store.blobs import Blobs, Field, GoneError, pieces
from app.store.compression import compress, decompress
from app.store.idempotency import Idempotency, key_reused
from app.store.packing import unpack
from app.store.panels import (
    decode_panel,
    encode_attributes,
    encode_catalog,
    fields_with_side_series,
    value_fields,
)
from app.store.server import Server, check_format, is_id, key

_SEARCH_BATCH = 200


class Datasets:
    """The stored datasets. Asking for one that is missing, or is another owner's, raises a 404 problem."""

    def __init__(self, server: Server) -> None:
        self._server = server

    def create(
        self,
        owner: str,
        dataset: Dataset,
        panel: Panel,
        job: str | None = None,
        *,
        side_series: Panel | None = None,
        ledger: bytes | None = None,
        idempotency: Idempotency | None = None,
        replaces: str | None = None,
    ) -> Dataset:
        """Store a dataset, unless its id is taken or the `job` that makes it has ended.

        Under an `Idempotency-Key` that is taken, nothing is stored, and that key's dataset is returned.
        The dataset that it `replaces` is deleted as soon as no unfinished job needs it.
        """
        fields = value_fields(panel) if side_series is None else fields_with_side_series(panel, side_series)
        fields += pieces("catalog", encode_catalog(panel))
        if ledger:
            fields += pieces("ledger", ledger)
        fields.append(_attributes_field(panel.attributes))
        outcome, *_ = self._server.create(
            "datasets.create",
            key("dataset", dataset.id, "shelf"),
            fields,
            id=dataset.id,
            owner=owner,
            summary=dataset.model_dump_json(),
            job=job,
            idempotency=idempotency and idempotency.key,
            request=idempotency and idempotency.request,
            replaces=replaces,
        )
        if outcome == b"replaced":
            detail = (
                f"Dataset {replaces} has been replaced or deleted meanwhile, so nothing was stored. Find the "
                "newest with GET /v1/datasets?name=, and append to that."
            )
            raise ProblemError("dataset_replaced", detail, status=409)
        if outcome == b"twin" and idempotency:
            if twin := self.repeated(owner, idempotency):
                return twin
            raise GoneError(dataset.id)
        return dataset

    def repeated(self, owner: str, idempotency: Idempotency) -> Dataset | None:
        """Find the dataset that an earlier request with this `Idempotency-Key` made."""
        found: Any = self._server.redis.hget(key("dataset_keys", owner), idempotency.key)
        if found is None:
            return None
        id = found.decode()
        if self._field(owner, id, "request") != idempotency.request.encode():
            raise key_reused(f"dataset {id}", "file or other options")
        self._server.check_replicas()
        return self.get(owner, id)

    def get(self, owner: str, id: str) -> Dataset:
        """Read a dataset's summary."""
        return Dataset.model_validate_json(self._field(owner, id, "summary"))

    def page(self, owner: str, limit: int, before: str | None, name: str | None = None) -> DatasetPage:
        """List the owner's datasets from the newest back, or only those with this `name`."""
        datasets = self._newest_first(owner, before, limit + 1 if name is None else _SEARCH_BATCH)
        wanted = (dataset for dataset in datasets if name in (None, dataset.name))
        items = list(islice(wanted, limit + 1))
        next_cursor = items[limit - 1].id if len(items) > limit else None
        return DatasetPage(items=items[:limit], next_cursor=next_cursor)

    def panel(self, owner: str, id: str) -> Panel:
        """Read a dataset's series.

        Values are fetched when they are used, and raise `GoneError` if it has been deleted by then.
        """
        self._field(owner, id, "version")
        blobs = self.blobs(id)
        catalog = blobs.whole("catalog")
        (attributes,) = blobs.fields(["attributes"])
        if attributes is None:
            raise GoneError(id)
        return decode_panel(catalog, _attributes_json(attributes), blobs)

    def side_series(self, id: str) -> Panel | None:
        """Read the columns of a dataset's file that only `covariates` can name. They share its `values`."""
        blobs = self.blobs(id)
        if blobs.fields(["side_series"]) == [None]:
            return None
        catalog, attributes = unpack(blobs.whole("side_series"))
        return decode_panel(catalog, attributes, blobs)

    def ledger(self, id: str) -> bytes | None:
        """Read the daily totals that a dataset of transactions keeps for later appends."""
        blobs = self.blobs(id)
        return None if blobs.fields(["ledger"]) == [None] else blobs.whole("ledger")

    def blobs(self, id: str) -> Blobs:
        """Open the hash that holds a dataset's values, without checking its owner."""
        return Blobs(self._server.redis, key("dataset", id, "shelf"))

    def update_attributes(self, owner: str, id: str, update: Callable[[Panel], Sequence[Attributes]]) -> None:
        """Replace every series' attributes with `update(panel)`, which runs again if another update wins."""
        while True:
            version = self._field(owner, id, "version").decode()
            fields = [_attributes_field(update(self.panel(owner, id)))]
            reply = self._server.create(
                "datasets.set_attributes", "", fields, id=id, owner=owner, version=version
            )
            if reply[0] != b"changed":
                return

    def delete(self, owner: str, id: str) -> None:
        """Delete a dataset. Unfinished jobs that read it then fail."""
        if not (is_id(id) and self._server.run("datasets.delete", id=id, owner=owner)):
            raise not_found("dataset", id)

    def remove_replaced(self) -> None:
        """Delete the replaced datasets that no unfinished job needs any longer."""
        self._server.run("datasets.remove_replaced")

    def _newest_first(self, owner: str, before: str | None, batch: int) -> Iterator[Dataset]:
        for ids in self._server.newest_first(key("datasets", owner), before, batch):
            for record in self._server.records("dataset", ids, ["summary"]):
                if record["summary"]:
                    yield Dataset.model_validate_json(record["summary"])

    def _field(self, owner: str, id: str, name: str) -> bytes:
        """Read one field of a dataset's record, after checking its owner and its format."""
        if is_id(id):
            found: Any = self._server.redis.hmget(key("dataset", id), ["owner", "format", name])
            if found[0] == owner.encode():
                check_format(found[1])
                return bytes(found[2])
        raise not_found("dataset", id)


def _attributes_field(attributes: Sequence[Attributes]) -> Field:
    """Compress the attributes as one field, which stays in Redis so that a script can replace it."""
    return "attributes", compress(encode_attributes(attributes))


def _attributes_json(stored: bytes) -> bytes:
    """Decompress the field of attributes. In format 1 it was empty, or a plain JSON array."""
    return stored if stored[:1] in (b"", b"[") else decompress(stored)

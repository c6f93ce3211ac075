"""A job that has succeeded: its table, the rest of its result, and its charts."""

from __future__ import annotations

import base64
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, Literal

from morrow.errors import InputError, MorrowError, MorrowWarning, RefusedError
from morrow.frames.tables import Tables
from morrow.notices import causes_of_result, pass_on
from morrow.progress import in_notebook
from morrow.types import Frame

if TYPE_CHECKING:
    from morrow.client import Client
    from morrow.frames.naming import Naming


@dataclass(frozen=True)
class Chart:
    """A picture, which a notebook shows."""

    format: Literal["svg", "png"]
    content: bytes = field(repr=False)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it to a file whose name ends as its format does."""
        if Path(path).suffix.lower() != f".{self.format}":
            raise InputError(f"End the file's name with .{self.format}, or ask `chart` for another format.")
        Path(path).write_bytes(self.content)

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        if self.format == "svg":
            return {"image/svg+xml": self.content.decode()}
        return {"image/png": base64.b64encode(self.content).decode()}


class Result(Generic[Frame]):
    """A job's result. Its attributes are all here; its methods ask the service, and need an open client."""

    def __init__(self, client: Client, job: Any, naming: Naming, warnings: list[MorrowWarning]) -> None:
        # Holding the client keeps it open, and with it a private service.
        self._client = client
        self._job = job
        self._picture: Chart | None = None
        self.id: str = job["id"]
        self.kind: str = job["kind"]
        self.spec: Mapping[str, Any] = job["spec"]
        """The spec with its defaults."""
        self.summary: str = job["result"].get("summary") or ""
        """The answer in plain words, as the page and the command line give it."""
        self.details: Mapping[str, Any] = {
            name: value for name, value in job["result"].items() if name not in ("series", "next_cursor")
        }
        """What the result says of the job as a whole, such as a backtest's `best`."""
        aggregates: set[str] = set()
        causes = causes_of_result(job, _noting_aggregates(self.entries(), aggregates))
        self._tables = Tables(naming, job, aggregates)
        self.table: Frame = self._table()
        """The kind's table, in the caller's terms. A series that has no result has no rows."""
        self.warnings = warnings + pass_on(causes)
        """The warnings that were issued, one for each cause, with the gravest first."""

    @property
    def episodes(self) -> Frame:
        """Of a job of anomalies: a row for each incident, most severe first, up to 1,000."""
        if "episodes" not in self.details:
            raise InputError(f"Job {self.id} has no episodes. They come from run('anomalies', data).")
        episodes: Frame = self._tables.of_episodes(self.details["episodes"])
        return episodes

    def entries(self) -> Iterator[dict[str, Any]]:
        """Give each series' whole entry as the API has it, with what the table leaves out."""
        return self._client.connection.entries(self._job)

    def chart(
        self,
        view: str | None = None,
        *,
        series: Any = None,
        k: int | None = None,
        width: int | None = None,
        format: Literal["svg", "png"] = "svg",
        title: str | None = None,
        unit: str | None = None,
        start: str | date | None = None,
        end: str | date | None = None,
    ) -> Chart:
        """Draw one of the job's views, by default the first. `series` picks a series, and `k` another cut.

        `title` replaces the chart's own, and `unit` labels its axis. `start` and `end` are the first and the
        last time to show: dates, or ISO 8601 text such as `2024-03`.
        """
        query = {"view": view, "k": k, "width": width, "format": format, "title": title, "unit": unit}
        for name, time in (("start", start), ("end", end)):
            query[name] = time.isoformat() if isinstance(time, date) else time
        if series is not None:
            query["series_id"] = self._tables.service_id(series)
        return Chart(format, self._client.connection.read(f"/v1/jobs/{self.id}/chart", query))

    def _table(self) -> Any:
        if made := self.details.get("dataset_id"):
            return self._tables.of_values(self._client.connection.read(f"/v1/datasets/{made}/export"))
        return self._tables.of_result(self._client.connection.read(f"/v1/jobs/{self.id}/export"))

    def __repr__(self) -> str:
        return f"<Result {self.id} of {self.kind}>\n{self.summary}\n{self.table!r}"

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        """Show the chart in a notebook. Where it cannot be drawn, the notebook shows `repr`."""
        if self._picture is None and in_notebook():
            with suppress(MorrowError):
                self._picture = self.chart()
        return self._picture._repr_mimebundle_() if self._picture else {}


class Clustering(Result[Frame]):
    """Groups of series. `table` has a row for each series, and `clusters` one for each group."""

    def __init__(self, client: Client, job: Any, naming: Naming, warnings: list[MorrowWarning]) -> None:
        super().__init__(client, job, naming, warnings)
        self.k: int = self.details["k"]
        self.summary = self.summary or f"{self.k} groups."
        self.clusters: Frame = self._tables.of_clusters(self.details["clusters"])
        """Each group's number, name, size and most typical member, and where it is heading."""
        self._tree = self._fetch_tree()
        # The next cell may show it after the client has closed.
        self._repr_mimebundle_()

    @property
    def linkage(self) -> Any:
        """The tree as SciPy's linkage matrix: a NumPy array, or a list of rows where NumPy is absent."""
        rows = self._tree_part("linkage")
        try:
            return import_module("numpy").array(rows, dtype=float).reshape(-1, 4)
        except ImportError:
            return rows

    @property
    def labels(self) -> list[Any]:
        """The ids of the leaves of `linkage`, in the order of their numbers there."""
        return self._tables.callers_ids(self._tree_part("labels"))

    @property
    def moves(self) -> Frame:
        """A row for each series whose group is not the one that it had in the job `previous_job_id`."""
        if not (changes := self.details.get("changes")):
            raise InputError(
                "Nothing was compared. Cluster with previous_job_id, an earlier result or its id."
            )
        moves: Frame = self._tables.of_moves(changes["moves"])
        return moves

    def cut(self, k: int) -> Frame:
        """Give `table` for another number of groups, with no new computation."""
        export = self._client.connection.read(f"/v1/jobs/{self.id}/export", {"k": k})
        table: Frame = self._tables.of_result(export)
        return table

    def _fetch_tree(self) -> Mapping[str, Any] | None:
        try:
            tree = self._client.connection.ask("GET", f"/v1/clusterings/{self.id}/dendrogram")
        except RefusedError as error:
            if error.code == "no_dendrogram":
                return None
            raise
        return {"linkage": tree["linkage"], "labels": tree["labels"]}

    def _tree_part(self, name: str) -> Any:
        if self._tree is None:
            algorithm = self.spec["algorithm"]["name"]
            raise InputError(f"The algorithm {algorithm} makes no tree. Use agglomerative or divisive.")
        return self._tree[name]

    def __repr__(self) -> str:
        return f"{self.summary}\n{self.clusters!r}"


def _noting_aggregates(entries: Iterator[Any], aggregates: set[str]) -> Iterator[Any]:
    """Pass the entries on, and add the ids of a hierarchy's sums to `aggregates`."""
    for entry in entries:
        if entry.get("node") and entry["node"]["level"] != "series":
            aggregates.add(entry["id"])
        yield entry

"""The service's tables as frames, with the caller's column names, ids and type of time."""

import csv
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import narwhals.stable.v2 as nw

from morrow.frames.naming import Naming

# CSV has no types, and these columns may hold text that looks like a number, or nothing at all.
_TEXT_COLUMNS = (
    "id",
    "error",
    "part",
    "model",
    "model_error",
    "level",
    "parent",
    "label",
    "predicted",
    "word",
    "symbol",
    "measure",
    "status",
    "cluster_name",
    "total_over",
    "total_period",
)
_TIME_COLUMNS = ("time", "start", "end")
_EXAMPLE_MOVE = {
    "id": "",
    "from_cluster": 0,
    "from_name": "",
    "to_cluster": 0,
    "to_name": "",
    "previous_median": 0.0,
    "median": 0.0,
}
_EXAMPLE_EPISODE = {
    "id": "",
    "start": "",
    "end": "",
    "direction": "",
    "size": 0.0,
    "score": 0.0,
    "peak_time": "",
    "peak_value": 0.0,
    "peak_expected": 0.0,
    "first": 0,
    "last": 0,
}

Columns = list[tuple[Any, Any]]
"""Labels, each with a column of the caller's library."""


class Tables:
    """Makes the frames of one dataset, or of one job on it. `aggregates` are the sums of a hierarchy."""

    def __init__(
        self, naming: Naming, job: Mapping[str, Any] | None = None, aggregates: Collection[str] = ()
    ) -> None:
        self._naming = naming
        self._library = naming.library
        self._spec = job["spec"] if job else {}
        self._aggregates = aggregates
        # Neither a transform's positions nor a moved origin can be counted from the caller's rows.
        is_moved = job and any(warning["code"] == "origin_moved" for warning in job["warnings"])
        self._count = None if is_moved or "steps" in self._spec else naming.count

    def of_result(self, export: bytes) -> Any:
        """Make a frame of a job's export."""
        return self._restored(self._read(export, _TEXT_COLUMNS))

    def of_values(self, export: bytes) -> Any:
        """Make a frame of a dataset's export, without its attributes."""
        table = self._read(export, ["id"])
        when = table.columns[1]
        columns = self._time(table, when) if when == "time" else [(when, table[when].to_native())]
        label = self._spec.get("variable") or self._naming.value_label
        return self._frame(self._ids(table["id"]), [*columns, (label, table["value"].to_native())])

    def of_clusters(self, clusters: Sequence[Mapping[str, Any]]) -> Any:
        """Make a frame with a row for each cluster."""
        medoids = [cluster["medoid"] for cluster in clusters]
        is_one_value = len(self._naming.id_columns) == 1 and not self._has_variables()
        columns = {
            "cluster": [cluster["id"] for cluster in clusters],
            "cluster_name": [cluster.get("name") for cluster in clusters],
            "size": [cluster["size"] for cluster in clusters],
            "medoid": self.callers_ids(medoids) if is_one_value else medoids,
            "silhouette": [cluster["silhouette"] for cluster in clusters],
        }
        if self._spec.get("stability"):
            columns["stability"] = [cluster["stability"] for cluster in clusters]
        if clusters[0]["forecast"]:
            # The figures of a cluster in which no member has a forecast say nothing.
            forecasts: list[Any] = [
                each["forecast"] if each["forecast"].get("measured", 1) else {} for each in clusters
            ]
            for name in ("median", "lowest_median", "highest_median"):
                columns[name] = [forecast.get(name) for forecast in forecasts]
        return self._library.frame({name: self._library.column(values) for name, values in columns.items()})

    def of_moves(self, moves: Sequence[Mapping[str, Any]]) -> Any:
        """Make a frame with a row for each series that changed its cluster."""
        return self._restored(self._of_records(moves, _EXAMPLE_MOVE))

    def of_episodes(self, episodes: Sequence[Mapping[str, Any]]) -> Any:
        """Make a frame with a row for each episode of anomalies."""
        records = [
            {"id": episode["series_id"], **episode}
            | {f"peak_{name}": value for name, value in episode["peak"].items()}
            for episode in episodes
        ]
        return self._restored(self._of_records(records, _EXAMPLE_EPISODE))

    def callers_ids(self, ids: Sequence[str]) -> list[Any]:
        """Give the caller's id of each series: a value, or a tuple of them if it takes several."""
        found = []
        for id in ids:
            labels, variable = self._naming.split(id)
            key = (*(self._naming.key(labels) or [labels]), *([variable] if self._has_variables() else []))
            found.append(key if len(key) > 1 else key[0])
        return found

    def service_id(self, key: Any) -> str:
        """Give the service's id of the series that the caller names so."""
        if isinstance(key, str) and key in self._aggregates:
            return key
        ids = self._naming.service_ids(key, self._spec.get("variable"))
        if self._spec.get("by_entity"):
            return self._naming.split(ids[0])[0]
        return next((id for id in ids if self._naming.split(id)[1] not in self._covariates()), ids[0])

    def _restored(self, table: nw.DataFrame[Any]) -> Any:
        """Put a table whose first column is `id`, and whose times are text, in the caller's terms."""
        columns: Columns = []
        for name in table.columns[1:]:
            columns += self._time(table, name) if _is_time(name) else [(name, table[name].to_native())]
        return self._frame(self._ids(table["id"]), columns)

    def _of_records(
        self, records: Sequence[Mapping[str, Any]], example: Mapping[str, Any]
    ) -> nw.DataFrame[Any]:
        """Make a table of some fields of records. The example gives each its type, even if there are none."""
        column = self._library.column
        columns = {
            name: column([record[name] for record in records], column([value]))
            for name, value in example.items()
        }
        table: nw.DataFrame[Any] = nw.from_native(self._library.frame(columns), eager_only=True)
        return table

    def _read(self, export: bytes, text_columns: Collection[str]) -> nw.DataFrame[Any]:
        header = next(csv.reader([export[: export.index(b"\n")].decode("utf-8-sig")]))
        texts = [name for name in header if name in text_columns or _is_time(name)]
        table: nw.DataFrame[Any] = nw.from_native(self._library.read_csv(export, texts), eager_only=True)
        # The export guards text that a spreadsheet would run with an apostrophe.
        guarded = [name for name in texts if name in table.columns and table[name].null_count() < len(table)]
        return table.with_columns(table[name].str.replace("^'", "") for name in guarded)

    def _frame(self, ids: Columns, others: Columns) -> Any:
        """Put the columns together. One of the service's gives way to one of the caller's of its name."""
        labelled = dict(ids)
        for label, column in others:
            while label in labelled:
                label = f"{label}_"
            labelled[label] = column
        return self._library.frame(labelled)

    def _covariates(self) -> Collection[str]:
        return self._spec.get("covariates") or (self._spec.get("distance") or {}).get("covariates") or ()

    def _has_variables(self) -> bool:
        """Tell whether the job worked on several columns of values of a long table."""
        if self._spec.get("variable") or self._spec.get("by_entity"):
            return False
        return len(set(self._naming.variables) - set(self._covariates())) > 1

    def _ids(self, ids: nw.Series[Any]) -> Columns:
        """Give the caller's id columns. If they cannot name every series, `series` has the service's ids."""
        naming = self._naming
        distinct, spread = _factorized(ids)
        parts = [naming.split(id) for id in distinct]
        is_one_column = len(naming.id_columns) == 1
        keys = [
            naming.key(labels) if id and (is_one_column or id not in self._aggregates) else None
            for id, (labels, _) in zip(distinct, parts, strict=True)
        ]
        columns: Columns = []
        for place, column in enumerate(naming.id_columns):
            values = [key and key[place] for key in keys]
            columns.append((column.label, spread(self._library.column(values, column.like))))
        extras = {}
        if self._has_variables():
            extras["variable"] = [variable for _, variable in parts]
        if any(id and key is None for id, key in zip(distinct, keys, strict=True)):
            extras["series"] = [id or None for id in distinct]
        taken = [label for label, _ in columns]
        for name, texts in extras.items():
            columns.append((name + "_" * (name in taken), spread(self._library.column(texts))))
        return columns

    def _time(self, table: nw.DataFrame[Any], name: str) -> Columns:
        """Give a column of times in the caller's type, or nothing if the series have no times."""
        time = self._naming.time
        label = time.label if name == "time" else name
        if self._count:
            return [(label, column) for column in self._counted(table, name)]
        if len(table) and table[name].null_count() == len(table) and not self._naming.has_times:
            return []
        distinct, spread = _factorized(table[name])
        return [(label, spread(time.restored(distinct, self._library)))]

    def _counted(self, table: nw.DataFrame[Any], name: str) -> list[Any]:
        """Give steps ahead, or positions, as the whole numbers that the caller has for times, if any."""
        assert self._count is not None
        sources = {"time": ("step", "position"), "start": ("first",), "end": ("last",)}
        source = next((each for each in sources.get(name, ()) if each in table.columns), None)
        if source is None:
            return []
        spans = self._count.spans
        numbers = []
        rows = zip(table["id"].fill_null("").to_list(), table[source].fill_null(-1).to_list(), strict=True)
        for id, offset in rows:
            span = spans.get(self._naming.split(id)[0]) or spans.get("")
            origin = span and span[source == "step"]
            numbers.append(
                None if origin is None or offset < 0 else origin + int(offset) * self._count.stride
            )
        return [self._library.column(numbers, self._naming.time.like)]


def _is_time(name: str) -> bool:
    return name in _TIME_COLUMNS or name.endswith("_time")


def _factorized(column: nw.Series[Any]) -> tuple[list[str], Callable[[Any], Any]]:
    """Give a column's distinct texts, and a function that spreads a column of as many rows over all rows.

    A missing text is the empty one.
    """
    filled = column.fill_null("")
    distinct = filled.unique(maintain_order=True).to_list()
    if not distinct:
        return [], lambda few: few
    codes = filled.replace_strict(distinct, list(range(len(distinct))), return_dtype=nw.Int64)
    return distinct, lambda few: nw.from_native(few, series_only=True)[codes].to_native()

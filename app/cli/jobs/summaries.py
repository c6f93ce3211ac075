"""What a result says in a few lines, for the kinds whose table alone would hide it."""

import shutil
import textwrap
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from app.cli.jobs.tables import aligned, number
from app.words import TURNS_NEGATIVE, counted

_DESCRIBED = ("mean", "sd", "minimum", "median", "maximum", "trend_strength")
_SCORES = ("mase", "smape", "mae")
_LONGEST_MODEL = 40


def opening(result: Any) -> Iterator[str]:
    """Give a result's summary and a blank line, or nothing if the service wrote none."""
    if summary := result.get("summary"):
        yield from textwrap.wrap(summary, _width(), break_on_hyphens=False)
        yield ""


def groups(result: Any, most_ids: int) -> Iterator[str]:
    """Tell a clustering's summary, then each group's name, heading and members, from the most typical down.

    A service of version 0.1.0 gives no summary, names or ranges.
    """
    yield from textwrap.wrap(result.get("summary") or f"{counted(result['k'], 'group')}.", _width())
    if changes := result.get("changes"):
        yield from textwrap.wrap(changes["summary"], _width())
    members = defaultdict(list)
    for entry in sorted(result["series"], key=lambda entry: -(entry["silhouette"] or 0)):
        members[entry["cluster"]].append(entry["id"])
    for cluster in result["clusters"]:
        title = f"Group {cluster['id']}"
        facts = [f"{cluster['size']} series"]
        if cluster["forecast"]:
            title = f"{cluster['name']} (group {cluster['id']})" if cluster.get("name") else title
            facts += _heading(cluster["forecast"], cluster["size"], result["compare"])
        facts += [
            f"{name} {cluster[name]:.2f}" for name in ("silhouette", "stability") if cluster[name] is not None
        ]
        yield ""
        yield f"{title}: {', '.join(facts)}"
        if ids := members[cluster["id"]][:most_ids]:
            rest = cluster["size"] - len(ids)
            yield from _wrapped([*ids, f"and {rest:,} more"] if rest else ids)


def strengths(result: Any, most_rows: int) -> Iterator[str]:
    """Tell how much of each series of a decomposition is trend, and how much is each season."""
    entries = _with_results(result)
    periods = sorted({season["period"] for entry in entries[:most_rows] for season in entry["seasonal"]})
    rows = []
    for entry in entries[:most_rows]:
        seasons = {season["period"]: season["strength"] for season in entry["seasonal"]}
        values = [entry["trend_strength"], *map(seasons.get, periods)]
        rows.append([entry["id"], *("" if value is None else str(round(value, 3)) for value in values)])
    yield from aligned(["id", "trend_strength", *(f"strength_{period}" for period in periods)], rows)
    yield from _rest(entries, most_rows)
    yield ""


def outlooks(result: Any, most_rows: int) -> Iterator[str]:
    """Give a line for each series of a forecast: its average, first and last value, and the limits."""
    entries = _with_results(result)
    has_one_step = result["horizon"] == 1
    last = "" if has_one_step else "last_"
    rows = []
    for entry in entries[:most_rows]:
        means = entry["mean"]
        times = entry["times"] or [""]
        if has_one_step:
            row = {"id": entry["id"], "time": times[0], "mean": means[0]}
        else:
            row = {"id": entry["id"], "from": times[0], "to": times[-1]}
            row |= {"average": sum(mean / len(means) for mean in means), "first": means[0], "last": means[-1]}
        for interval in entry["intervals"][:1]:
            row |= {f"{last}{side}_{interval['level']:g}": interval[side][-1] for side in ("lower", "upper")}
        for quantile in entry.get("quantiles") or ():
            row[f"{last}quantile_{quantile['probability']}"] = quantile["values"][-1]
        description = entry["model"]["description"]
        is_long = len(description) > _LONGEST_MODEL
        rows.append(row | {"model": description[: _LONGEST_MODEL - 1] + "…" if is_long else description})
    yield from _aligned_records(rows)
    yield from _rest(entries, most_rows)
    if not has_one_step:
        limits = " The limits are the last one's." if result["levels"] or result.get("quantiles") else ""
        yield f"{result['horizon']:,} steps.{limits} --table shows each, and -o FILE.xlsx writes all."


def measures(result: Any, most_rows: int) -> Iterator[str]:
    """Give a line for each series of a description, with its main measures."""
    entries = _with_results(result)
    yield from _aligned_records(
        [
            {"id": entry["id"], "values": entry["observation_count"], "missing": entry["missing_count"]}
            | {name: entry[name] for name in _DESCRIBED}
            | {f"strength_{season['period']}": season["strength"] for season in entry["seasonal"] or ()}
            for entry in entries[:most_rows]
        ]
    )
    yield from _rest(entries, most_rows)
    yield "--table shows the tests and correlations too, and -o FILE.xlsx writes all."


def ranking(result: Any, _: int) -> Iterator[str]:
    """Tell how each model of a backtest did on all series."""
    if result["best"] and not result.get("summary"):
        yield f"The best model on {result['compared_count']:,} series is {result['best']}."
    yield from _aligned_records(
        [
            {"model": model["model"]}
            | {name: (model["accuracy"] or {}).get(name) for name in _SCORES}
            | {"best_on": model["best_count"], "failed_on": model["failed_count"]}
            for model in result["overall"]
        ]
    )
    yield ""


def episodes(result: Any, most_rows: int) -> Iterator[str]:
    """List the most severe episodes of anomalies. Series without times have positions in their place."""
    if not (found := result.get("episodes")):
        return
    yield "Episodes, most severe first:"
    yield from _aligned_records(
        [
            {
                "id": each["series_id"],
                "from": each["start"] or each["first"],
                "to": each["end"] or each["last"],
            }
            | {name: each[name] for name in ("direction", "size", "score")}
            for each in found[:most_rows]
        ]
    )
    yield ""


SUMMARIES: dict[str, Callable[[Any, int], Iterator[str]]] = {
    "clusterings": groups,
    "forecasts": outlooks,
    "backtests": ranking,
    "descriptions": measures,
    "decompositions": strengths,
    "anomalies": episodes,
}


def _with_results(result: Any) -> list[Any]:
    return [entry for entry in result["series"] if not entry["error"]]


def _rest(entries: Sequence[Any], most_rows: int) -> Iterator[str]:
    if len(entries) > most_rows:
        yield f"… {most_rows:,} of {len(entries):,} series. --rows shows more."


def _aligned_records(records: Sequence[dict[str, Any]]) -> Iterator[str]:
    header = list(dict.fromkeys(name for record in records for name in record))
    cells = ([record.get(name) for name in header] for record in records)
    return aligned(header, [["" if cell is None else str(cell) for cell in row] for row in cells])


def _heading(forecast: Any, size: int, compare: str) -> list[str]:
    """Say where a group is heading, and how far its members differ. Nothing if most have no forecast."""
    if 2 * forecast.get("measured", size) < size:
        return []

    def amount(value: float) -> str:
        """Write it as results do, but with more digits, and in ASCII for any terminal."""
        if compare == "growth":
            return "below zero" if value < TURNS_NEGATIVE else f"{value:+,.1%}"
        return f"+{number(value)}" if compare == "change" and value >= 0 else number(value)

    quantiles = {quantile["probability"]: quantile["value"] for quantile in forecast["quantiles"]}
    facts = [f"{'heading for' if compare == 'level' else 'heading'} {amount(forecast['median'])}"]
    if 0.1 in quantiles and 0.9 in quantiles:
        facts[0] += f" (80% between {amount(quantiles[0.1])} and {amount(quantiles[0.9])})"
    if forecast.get("measured", 0) > 1:
        facts.append(
            f"members from {amount(forecast['lowest_median'])} to {amount(forecast['highest_median'])}"
        )
    return facts


def _width() -> int:
    return min(shutil.get_terminal_size().columns, 120)


def _wrapped(ids: Sequence[str]) -> Iterator[str]:
    """List ids on lines that fit the terminal. A line breaks between ids, and never inside one."""
    width = _width()
    line = f"  {ids[0]}"
    for id in ids[1:]:
        if len(line) + len(id) + 3 > width:
            yield f"{line};"
            line = f"  {id}"
        else:
            line += f"; {id}"
    yield line

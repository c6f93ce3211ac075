"""`auto`, `pooled` and `ensemble` on sixteen business panels, beside Chronos-2 and statsforecast."""

import json
import warnings
from collections import defaultdict
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path

import numpy as np

from benchmarks.business_panels import PROBABILITIES, SOURCES, read_tasks
from benchmarks.harness import cpu_seconds, measured, parser, report, service, table, warm_up
from benchmarks.sizes import sized
from tests.service.running import as_series

CHECKPOINT = "amazon/chronos-2"
ORIGINS = sized(2, 1)
TIMED_PANEL = "walmart_weekly"
LEVELS = [20, 40, 60, 80]
LONGEST_ETS_SEASON = 12
MODELS = {
    "`auto`": {"name": "auto"},
    "`pooled`": {"name": "pooled"},
    "`ensemble`": {"name": "ensemble"},
    "With `pretrained`": {"name": "ensemble", "pretrained": True},
}


def by_morrow(client, model, task, covariates):
    """Give quantiles by series, probability and step, as every method here does."""
    spec = task.spec(covariates) | {"model": model, "quantiles": PROBABILITIES.tolist()}
    entries = client.result("forecasts", **spec)["series"]
    assert not any(entry["error"] for entry in entries), next(entry for entry in entries if entry["error"])
    return np.array([[quantile["values"] for quantile in entry["quantiles"]] for entry in entries])


@cache
def chronos():
    """Load Chronos-2 once, to run on one core."""
    import torch
    from chronos import BaseChronosPipeline

    torch.set_num_threads(1)
    return BaseChronosPipeline.from_pretrained(CHECKPOINT, device_map="cpu")


def by_chronos(task, cases, covariates):
    """Call the makers' library, on the histories as they are."""
    inputs = []
    for case in cases:
        given = case.covariates if covariates else {}
        past = {name: values[: len(case.history)] for name, values in given.items()}
        future = {name: values[len(case.history) :] for name, values in given.items()}
        inputs.append({"target": case.history, "past_covariates": past, "future_covariates": future})
    quantiles, _ = chronos().predict_quantiles(inputs, task.horizon, PROBABILITIES.tolist(), batch_size=64)
    return [each[0].numpy().T for each in quantiles]


def by_statsforecast(task, cases, covariates):
    """Use AutoETS, after MSTL where the season is too long for it. It takes no covariates."""
    from statsforecast import models

    is_long = task.season > LONGEST_ETS_SEASON
    rows = [*(f"lo-{level}" for level in LEVELS[::-1]), "mean", *(f"hi-{level}" for level in LEVELS)]
    made = []
    for case in cases:
        model = models.AutoETS(season_length=1 if is_long else task.season)
        if is_long and len(case.history) > 2 * task.season:
            model = models.MSTL(season_length=task.season)
        with warnings.catch_warnings(action="ignore"):
            forecast = model.forecast(task.filled(case), task.horizon, level=LEVELS)
        made.append(np.array([forecast[row] for row in rows]))
    return made


def by_peer(path, peer, task, covariates):
    """Run a peer on the series that the file does not have yet, and keep its forecasts there."""
    saved = json.loads(path.read_text()) if path.exists() else {}
    known = saved.setdefault(f"{peer.__name__} {task.name} {task.back} {covariates}", {})
    if missing := [case for case in task.cases if case.id not in known]:
        made = peer(task, missing, covariates)
        known |= {case.id: each.tolist() for case, each in zip(missing, made, strict=True)}
        path.write_text(json.dumps(saved))
    return np.array([known[case.id] for case in task.cases])


def compare(tasks, methods, covariates):
    """Make the table of each method's loss over seasonal naive's, and of its coverage."""
    scores = defaultdict(list)
    for task in tasks:
        made = [task.seasonal_naive(), *(method(task, covariates) for method in methods.values())]
        scores[task.name].append([[task.loss(each), task.coverage(each)] for each in made])
        print(task.name, task.back, np.round(scores[task.name][-1], 3).T.tolist(), flush=True)
    losses, held = np.array([np.mean(each, axis=0) for each in scores.values()]).transpose(2, 0, 1)
    ratios = losses[:, 1:] / losses[:, :1]
    rows = [
        [f"`{name}`", SOURCES[name], *(f"{x:.3f}" for x in row)]
        for name, row in zip(scores, ratios, strict=True)
    ]
    rows.append(["**Geometric mean**", "", *(f"**{x:.3f}**" for x in np.exp(np.log(ratios).mean(axis=0)))])
    rows.append(["80% holds", "", *(f"{x:.0%}" for x in held[:, 1:].mean(axis=0))])
    return table(["Panel", "Source", *methods], rows)


def time_models(running, task):
    """Make the table of CPU a series: Morrow's for the whole job, and Chronos-2's for its forecasts alone."""
    spec = task.spec()
    dataset = running.client.post(
        "/v1/datasets", json={"series": spec["series"], "frequency": task.frequency}
    )
    noise = as_series(np.random.default_rng(0).gamma(9, size=(8, 160)), start="2020-01-06")
    seconds = {}
    for label, model in list(MODELS.items())[:3]:
        warm_up(running, "forecasts", series=noise, frequency=task.frequency, model=model)
        with measured(running) as usage:
            running.client.result(
                "forecasts", dataset_id=dataset.json()["id"], model=model, horizon=task.horizon
            )
        seconds[label] = usage.cpu
    by_chronos(task, task.cases[:8], covariates=False)
    seconds["Chronos-2"], _ = cpu_seconds(lambda: by_chronos(task, task.cases, covariates=False))
    rows = [
        [label, f"{1000 * cpu / len(task.cases):.1f}", f"{cpu / seconds['Chronos-2']:.2f}"]
        for label, cpu in seconds.items()
    ]
    return table(["Model", "CPU a series (ms)", "Over Chronos-2's"], rows)


def main():
    arguments = parser(__doc__, needs_data=True)
    arguments.add_argument(
        "--series", type=int, default=sized(100, 8), help="the most series of a panel to score"
    )
    arguments.add_argument(
        "--timed-series", type=int, default=sized(None, 8), help=f"the most series of {TIMED_PANEL} to time"
    )
    arguments.add_argument("--without-pretrained", action="store_true", help="leave out the slowest column")
    arguments.add_argument(
        "--peers",
        type=Path,
        default=Path.home() / ".cache" / "morrow-panel-peers.json",
        help="the file that keeps the forecasts of Chronos-2 and statsforecast",
    )
    options = arguments.parse_args()
    options.peers.parent.mkdir(parents=True, exist_ok=True)
    names = sized(SOURCES, ["jewelry_weekly", "rossmann_weekly"])
    tasks = [task for name in names for task in read_tasks(options.data, name, options.series, ORIGINS)]
    (timed,) = read_tasks(options.data, TIMED_PANEL, options.timed_series)
    models = list(MODELS.items())[: 3 if options.without_pretrained else None]
    with service(pretrained_checkpoint=CHECKPOINT) as running:
        methods = {label: partial(by_morrow, running.client, model) for label, model in models}
        methods["Chronos-2"] = partial(by_peer, options.peers, by_chronos)
        with_covariates = compare([task for task in tasks if task.cases[0].covariates], methods, True)
        methods["statsforecast"] = partial(by_peer, options.peers, by_statsforecast)
        without = compare(tasks, methods, False)
        cost = time_models(running, timed)
    report(
        options,
        "Business panels",
        f"""
`benchmarks/panel_models.py` runs `forecasts` on up to {options.series} series of each panel, at its last
{ORIGINS} origins. Each figure is a model's scaled quantile loss divided by that of seasonal naive, so lower
is better and 1 is no gain. "With `pretrained`" is the ensemble with Chronos-2 in it. The peers are
`{CHECKPOINT}`, through chronos-forecasting {version("chronos-forecasting")}, and AutoETS from statsforecast
{version("statsforecast")}, after MSTL on hourly and weekly data.

{without}

With the covariates that are known ahead, such as promotions and opening days:

{with_covariates}

The design of `pooled` was chosen on other series and origins of these same panels, and we saw these scores
meanwhile, so this is not a blind test. Chronos-2 may have met some of them in its training.

The next table gives the cost of forecasting {len(timed.cases):,} series of `{TIMED_PANEL}`. Morrow's CPU is
that of all its processes over the whole job, training included. Chronos-2's is that of its forecasts alone,
on one thread, in the same run.

{cost}
""",
    )


if __name__ == "__main__":
    main()

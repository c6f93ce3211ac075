"""`auto` against seasonal naive on hourly data, by rolling origins."""

from benchmarks.harness import parser, report, service, table
from benchmarks.sizes import sized

# The file, the horizon, the number of origins, and the steps between them. Those steps are not whole days,
# so that forecasts start at different hours, and on different days of the week.
CASES = [
    ("bikeshare/bayarea.csv", 24, 5, 79),
    ("bikeshare/capital_hourly.csv", 24, 24, 367),
    ("bikeshare/velib.csv", 24, 3, 19),
    ("bikeshare/velov.csv", 24, 3, 19),
    ("wild/m4_hourly_train.csv", 48, 5, 53),
]
QUICK_CASE = ("bikeshare/capital_hourly.csv", 24, 1, 367)


def main():
    options = parser(__doc__, needs_data=True).parse_args()
    rows = []
    with service() as running:
        for file, horizon, origins, step in sized(CASES, [QUICK_CASE]):
            dataset = running.client.upload(options.data / file)
            spec = {"dataset_id": dataset["id"], "horizon": horizon, "origins": origins, "step": step}

            def overall(model, spec=spec, **more):
                result = running.client.result("backtests", **spec, **more, models=[{"name": model}])
                assert not result["overall"][0]["failed_count"], result["overall"]
                return result["overall"][0]["accuracy"]

            # M4's file has no times, so nothing suggests its periods.
            auto = overall("auto", **({} if dataset["frequency"] else {"periods": [24, 168]}))
            rivals = [overall("seasonal_naive", periods=[24])]
            if dataset["observation_count"] > 3 * 168 * dataset["series_count"]:
                rivals.append(overall("seasonal_naive", periods=[24, 168]))
            cells = [
                f"{auto[measure]:.4g} / {min(rival[measure] for rival in rivals):.4g}"
                for measure in ("mase", "mae", "rmse")
            ]
            coverage = [f"{interval['coverage']:.1f}" for interval in auto["intervals"]]
            rows.append(
                [f"`{file}`", f"{dataset['series_count']:,}", f"{origins} × {horizon}", *cells, *coverage]
            )
    header = ["Data", "Series", "Origins × horizon", "MASE", "MAE", "RMSE", "80% holds", "95% holds"]
    report(
        options,
        "Hourly backtests",
        f"""
`benchmarks/hourly_backtests.py` runs `backtests` on bike-share data (Bay Area Bike Share; Capital Bikeshare,
by Fanaee-T and Gama 2013; Vélib and Vélo'v, from the R package funFEM) and on the first 53 hourly series of
the M4 competition. Each pair of figures is `auto` / seasonal naive. Seasonal naive repeats the last day or,
where there are three weeks, the last week, whichever scores better. Coverage is that of `auto`, in percent.
The models that `auto` uses for long seasons were chosen on samples of these files and of three others.

{table(header, rows)}
""",
    )


if __name__ == "__main__":
    main()

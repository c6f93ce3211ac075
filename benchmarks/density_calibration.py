"""Do the ranges of `densities` hold on real panels? Rolling origins, beside automatic ARIMA."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

from app.ingest.sample import sample_panel
from app.ingest.upload import read_upload
from app.schemas.reading import UploadOptions
from benchmarks.harness import parser, report, table
from worker.engine.density.forecast import DensitySettings, forecast_density
from worker.engine.describe.periods import settle_periods
from worker.engine.forecast.arima.search import fit_arima
from worker.engine.forecast.model import History

# Each panel's file, horizon and source.
PANELS = {
    "Fertility (the sample)": (None, 5, "World Bank"),
    "Population": ("wild/worldbank_population.csv", 5, "World Bank"),
    "Production, adjusted": ("industrial_production.csv", 12, "World Bank"),
    "Production, Europe": ("industrial_production_eu.csv", 12, "Eurostat"),
    "Manufacturing": ("industrial_production_oecd_mfg.csv", 12, "OECD"),
    "Bond yields": ("tsclust/interest_rates.csv", 12, "TSclust"),
    "Electricity prices": ("tsclust/electricity.csv", 5, "TSclust"),
    "Bikes, Paris": ("bikeshare/velib.csv", 24, "JCDecaux, in funFEM"),
    "Bikes, Lyon": ("bikeshare/velov.csv", 24, "JCDecaux, in funFEM"),
    "Trips, Bay Area": ("bikeshare/bayarea.csv", 24, "Bay Area Bike Share"),
}
LONGEST_HISTORY = 1000
LIMITS = np.array([0.1, 0.9, 0.025, 0.975])
LEVELS = (np.arange(50) + 0.5) / 50


def draw_cases(panel, horizon, count):
    """Series and origins at random, each origin in the second half of its series, with its future known."""
    series, rng, cases = list(panel), np.random.default_rng(2024), []
    while len(cases) < count:
        values = series[rng.integers(len(series))].values
        origin = rng.integers(len(values) // 2, len(values) - horizon + 1)
        if not np.isnan(values[origin - 24 : origin + horizon]).any() and np.nanstd(values[:origin]) > 0:
            history = values[:origin][-LONGEST_HISTORY:]
            start = np.argmax(~np.isnan(history))
            cases.append((history[start:], values[origin : origin + horizon], panel.suggested_periods))
    return cases


def score(case):
    """For each method: the share inside the 80% and 95% ranges, and CRPS over the history's mean step."""
    history, future, suggested = case
    probabilities, horizon = np.append(LIMITS, LEVELS), len(future)
    settings = DensitySettings(suggested_periods=suggested)
    density = forecast_density(history, horizon, np.random.default_rng(0), settings)
    arima = fit_arima(History(history, settle_periods(history, None, suggested))).forecast(horizon)
    scores = []
    for quantiles in (density.quantiles(probabilities).T, arima.quantiles(probabilities)):
        inside = (quantiles[0:4:2] <= future) & (future <= quantiles[1:4:2])
        misses = future - quantiles[4:]
        crps = 2 * (misses * (LEVELS[:, None] - (misses < 0))).mean()
        scores.append([*100 * inside.mean(axis=1), crps / np.nanmean(np.abs(np.diff(history)))])
    return scores


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--cases", type=int, default=500, help="forecasts for each panel")
    options, rows = arguments.parse_args(), []
    if options.data is None:
        arguments.error("--data is needed")
    with ProcessPoolExecutor() as pool:
        for name, (file, horizon, source) in PANELS.items():
            panel = (
                read_upload((options.data / file).read_bytes(), UploadOptions()).panel
                if file
                else sample_panel()
            )
            cases = draw_cases(panel, horizon, options.cases)
            ours, arima = np.mean(list(pool.map(score, cases, chunksize=10)), axis=0)
            covered = (f"{method[0]:.1f} / {method[1]:.1f}" for method in (ours, arima))
            rows.append([name, source, horizon, *covered, f"{ours[2] / arima[2]:.3f}"])
    header = ["Panel", "Source", "Horizon", "`densities`, 80 / 95", "`arima`, 80 / 95", "CRPS over `arima`'s"]
    report(
        options,
        "Forecast densities: calibration",
        f"""
`benchmarks/density_calibration.py` makes {options.cases} forecasts on each panel, with every default, from
origins drawn in the second half of a series and at most {LONGEST_HISTORY:,} points of history. It gives the
percentage of the following values that fell in the central 80% and 95% ranges, over all steps. CRPS is scaled
by each history's mean absolute step; below 1, `densities` is the better.

{table(header, rows)}

Manufacturing's origins include the spring of 2020. The defaults were chosen on samples of the M1, M3 and
tourism collections and of these panels, so only Paris, which had no part in that, is a clean test.
""",
    )


if __name__ == "__main__":
    main()

"""The simulation study of Vilar, Alonso and Vilar: how far is each bootstrap's density from the truth?"""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product

import numpy as np

from benchmarks.harness import parser, report, table
from benchmarks.sizes import sized
from tests.worker.engine.density.study import MODELS, NOISES, Truth, errors, simulate
from worker.engine.density.default import default_density
from worker.engine.density.forecast import DensitySettings, forecast_density
from worker.engine.forecast.model import History
from worker.engine.interleave import complete

HORIZONS = (1, 3, 10)
AS_GIVEN = {"transform": "none", "differences": 0, "periods": ()}
METHODS = {
    "SB": DensitySettings("sieve", **AS_GIVEN),
    "AB": DensitySettings("autoregression", lags=(1,), **AS_GIVEN),
    "CB": DensitySettings("conditional", lags=(1,), **AS_GIVEN),
    "default": DensitySettings(),
}
# Run at horizon 1 only, each with the factor that the series is multiplied by.
VARIANTS = {
    "`conditional`, lag 1, all else default": (DensitySettings("conditional", lags=(1,)), 1),
    "Every default, series times 100": (DensitySettings(), 100),
}


def density(values, horizon, rng, settings):
    """Estimate a density as the service does, where only the default reads the history."""
    if settings.bootstrap == "auto":
        return complete(default_density(History(values), horizon, rng, settings))
    return forecast_density(values, horizon, rng, settings)


def run_cell(cell, count):
    """Return the mean errors for one noise and model, and the variants' L1 errors.

    The first array is horizons by methods by (L1, L2).
    """
    number, (noise, model) = cell
    rng = np.random.default_rng(number)
    truth = Truth(model, noise, rng)
    found = np.zeros((count, len(HORIZONS), len(METHODS), 2))
    variants = np.zeros((count, len(VARIANTS)))
    for i, (series, last_noise) in enumerate(zip(*simulate(model, noise, count, rng), strict=True)):

        def error(true, horizon, settings, unit=1, i=i, series=series):
            estimate = density(series * unit, horizon, np.random.default_rng(i), settings).distribution
            return errors(true, estimate.grid / unit, estimate.density * unit)

        truths = [truth.density(series[-1], last_noise, horizon) for horizon in HORIZONS]
        for h, horizon in enumerate(HORIZONS):
            found[i, h] = [error(truths[h], horizon, settings) for settings in METHODS.values()]
        variants[i] = [error(truths[0], 1, *variant)[0] for variant in VARIANTS.values()]
    return found.mean(axis=0), variants.mean(axis=0)


def headline(found, variants):
    """Make the table of mean errors at horizon 1."""
    first = found[:, :, 0, :, 0].mean(axis=1).T
    rows = [*zip(["`sieve`", "`autoregression`", "`conditional`", "Every default"], first, strict=True)]
    rows += zip(VARIANTS, variants.mean(axis=1).T, strict=True)
    return table(
        ["Mean L1 error at horizon 1", *NOISES], [[name, *(f"{v:.3f}" for v in row)] for name, row in rows]
    )


def conclusions(found):
    """Check the paper's claims, each over the 18 combinations of noise, horizon and distance."""
    rows = []
    for m, model in enumerate(MODELS):
        sieve, refitted, conditional, default = np.moveaxis(found[:, m], 2, 0)
        rows.append(
            [
                model,
                (np.maximum(refitted, conditional) < sieve).sum(),
                f"{(conditional / sieve)[:, 0, 0].mean():.2f}",
                (conditional < refitted).sum(),
                f"{(conditional / refitted)[..., 0].mean():.2f}",
                (default < np.minimum(np.minimum(sieve, refitted), conditional)).sum(),
            ]
        )
    header = [
        "Model",
        "AB and CB beat SB",
        "CB / SB, L1, horizon 1",
        "CB beats AB",
        "CB / AB, L1",
        "Default is best",
    ]
    better = [row[0] for row in rows if row[1] > 9]
    sharp = [row[0] for row in rows if float(row[2]) < 0.9]
    ratios = [float(row[4]) for row in rows]
    return f"""
The paper concludes that AB and CB beat SB where a model is clearly nonlinear, and that the two differ little,
with a slight edge to CB. The counts are out of the 18 combinations of noise, horizon and distance.

{table(header, rows)}

At horizon 1, CB's error is at least a tenth below SB's for {", ".join(sharp) or "no model"}. Both AB and CB
beat SB in most combinations for {", ".join(better) or "no model"}. CB's error is {min(ratios):.2f} to
{max(ratios):.2f} times AB's.
"""


def details(found, distance, digits):
    """Make the table of one distance's errors, for every noise, model and horizon."""
    header = ["Noise", "Model", *(f"Horizon {horizon}" for horizon in HORIZONS)]
    rows = [
        [noise, model, *(" / ".join(f"{v:.{digits}f}" for v in step) for step in found[n, m, ..., distance])]
        for (n, noise), (m, model) in product(enumerate(NOISES), enumerate(MODELS))
    ]
    return table(header, rows)


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--series", type=int, default=sized(200, 1), help="for each model and noise")
    options = arguments.parse_args()
    with ProcessPoolExecutor() as pool:
        cells = list(pool.map(partial(run_cell, count=options.series), enumerate(product(NOISES, MODELS))))
    found, variants = (
        np.array(part).reshape(len(NOISES), len(MODELS), *part[0].shape) for part in zip(*cells, strict=True)
    )
    report(
        options,
        "Forecast densities: the simulation study",
        f"""
`benchmarks/density_study.py` repeats the simulation study of Vilar, Alonso and Vilar (2010) on the engine. It
has eight autoregressive models, of which M1 is linear, and three kinds of noise. Each pair of a model and a
noise gets {options.series} series of 200 points, and each forecast has 1,000 replicates. The error is the
distance to the true density, which comes from 10,000 runs of the real model from the last state. As in the
paper, the sieve (SB), autoregression (AB) and conditional (CB) bootstraps get the series untransformed, and
the last two get the true lag. The default gets nothing but the series.

{headline(found, variants)}
{conclusions(found)}
Mean L1 error, as SB / AB / CB / default:

{details(found, 0, 3)}

Mean L2 error, in the same order:

{details(found, 1, 4)}
""",
    )


if __name__ == "__main__":
    main()

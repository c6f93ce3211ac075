"""The hand-set constants of the `auto` bootstrap, each with its source or what it gains.

A gain is stated as what happens when that part alone is taken out, on these measures:

- study: the mean L1 error in the paper's simulation study, on 1,200 series at horizons 1, 3 and 10;
- panels: the quantile loss on 16 public panels of sales, visits and M3 and M4 series, for up to 40 series
  of each at three held-out origins;
- short: the same for seven of those panels, cut to between 16 and 46 values;
- coverage: the share of the panels' values inside the 80% range, which is 78.7% with every part in;
- curves: the error of the next median for three sharply curved autoregressions with little noise.

The values are round numbers, not optima, and a change of a tenth or two of a percent may be chance.
Numerical guards and table sizes stay beside their code, as does what the paper's bootstraps also use in
`noise` and `stationary`.
"""

# Restraint (`restraint`)

# An autoregression gets one lag for this many values. With no such limit: panels +0.6%, short +0.3%.
VALUES_PER_LAG = 10
# A second difference must leave at most this share of the first differences' variance, which is an
# autocorrelation of 0.75 in the growth. Without: panels +0.2%, short +0.5%.
SECOND_DIFFERENCE_VARIANCE_SHARE = 0.5
# Differenced logs are judged by the deviation of their forecast error this many steps ahead. It may be as
# large as the logs' own deviation, clipped to these limits. Without: panels +0.7%, short +1.8%.
LOG_SPREAD_STEPS = 10
LOG_SPREAD_LIMITS = (0.5, 0.8)
# Logs that spread faster are kept, undifferenced, if n (1 − Σφ) passes this. It is about the 1% point of
# Dickey and Fuller's test. Giving all such logs up: panels +0.6%.
LEAST_MEAN_REVERSION = 20.0
# Logs are given up if two deviations above their season's peak is this many times the record. It barely moves
# the loss, but brought the highest 97.5% limit of 1,189 bike stations, which end at 1, from 25 to 2.9.
LOG_OVERSHOOT_LIMIT = 1.5

# The linear part (`linear_average`)

# The log of the prior odds against each further lag. Without: study +1.1%, panels −0.2%.
LOG_PRIOR_PENALTY_PER_LAG = 0.5
# The weight of lag j has the prior variance 1 / (this · j). Without: study +0.5%, short +0.6%.
LAG_PRIOR_PRECISION = 4.0
# A row loses weight once its error passes this many mean absolute errors (Huber, 1964).
# Without: study +0.6%, panels +0.1%.
HUBER_THRESHOLD = 2.0
# A lag that is less likely than this is neither simulated nor reported. It saves work, not error.
LEAST_LAG_PROBABILITY = 0.05

# The curve (`local_average`). With none: study +10%, panels −0.2%.

# In standard deviations. They shrink with the length as n^(−1/5), the usual rate for kernel regression.
# With 0.35 alone: curves +12% to +95%, study −0.2%.
BANDWIDTHS_AT_200_VALUES = (0.16, 0.27, 0.45, 0.75)
# The log of the prior odds against a curve in lags 1, 2 and 3. With even odds: study +1.7%.
# With lag 1 alone: study −0.3%, but 2.6 times the error for a curve in lag 2.
CURVE_LOG_PRIOR_PENALTIES = (1.0, 3.0, 3.0)
# The curve is fitted to residuals clipped at this many times their mean size. Without: study +1.7%.
CURVE_RESIDUAL_LIMIT = 3.0
# Each local fit is drawn towards the straight line, as by this many points on it.
# With 0.01: study +1.0%, curves −6% to −25%.
CURVE_RIDGE = 1.0
# The paper's kernel bootstraps need as many. Not measured.
FEWEST_KERNEL_ROWS = 20
# A curve with lower odds against the straight line is left out. It saves work, not error.
LEAST_CURVE_ODDS = 0.02

# The size of the noise (`volatility`, `seasonal_scale`)

# Pairs of reaction and persistence, of which the first is a steady scale.
# With that alone: panels +0.6%, short +0.5%, study −1.3%.
VOLATILITY_SETTINGS = (
    (0.0, 0.0),
    (0.04, 0.995),
    (0.1, 0.99),
    (0.2, 0.98),
    (0.35, 0.95),
    (0.15, 0.8),
    (0.35, 0.7),
)
# An error counts as at most this many times the scale that was expected. Without: study +0.4% for t noise.
VOLATILITY_ERROR_LIMIT = 5.0
# Each phase's scale is drawn towards the whole, as by this many errors of the usual size.
# With one scale for all phases: panels +0.1%.
PHASE_SHRINKAGE_STRENGTHS = (1.0, 4.0, 16.0, 64.0, 1e9)
# With fewer, the fitted season leaves a phase errors that mirror each other, so their sizes seem to repeat.
# With 2: coverage 78.2%.
FEWEST_CYCLES_FOR_PHASE_SCALES = 4

# The wandering mean (`wandering_mean`). The fallback random walk of every bootstrap uses the first three too.

# Speeds of wandering, as Stock and Watson's (1998) λ. With 0 alone: panels +0.7%, coverage 76.5%,
# short −0.5%, study −1.1%.
WANDERING_LAMBDAS = (0.0, 3.0, 6.0, 12.0, 24.0)
# The limit on λ / n, in noise deviations a step. It matters below 35 values only, and barely moves the loss.
FASTEST_WANDERING = 0.7
# An error moves the mean by no more than one of this many times its scale would.
# Without: panels +0.2%, short +1.2%, study −0.5%.
WANDERING_ERROR_LIMIT = 3.0
# The share of a future move of the mean that is left one step later. Undamped: short +0.9%, panels +0.1%.
WANDERING_DAMPING = 0.8
# The share of the mean's recent move that is carried on, as the lags have taken up part of it.
# With 0: panels +0.6%, study −1.1%. With 1: panels +0.5%, study +4.0%.
RECENT_MEAN_SHARE = 0.5

# Calibration on past errors (`past_errors`)

# The model counts for as much as this many past stretches that do not overlap.
# With the model alone: panels +0.1%, short +0.2%.
MODEL_WEIGHT_IN_STRETCHES = 10.0
# Errors h steps ahead are larger by about this times h / n than within the n values that were fitted.
# Without: coverage 78.0%.
IN_SAMPLE_OPTIMISM = 2.0

"""The limits that the worker keeps to and that the API must know, to estimate a job's cost and size.

This is the one module of `app` that the engine may import, so it imports nothing itself. The limits that an
operator can change are in `app/settings.py`.
"""

# Forecast models

MOST_FITTED_VALUES = 20_000
"""ARIMA and ETS are estimated on at most this many of a series' latest values."""
LONGEST_MODELLED_PERIOD = 24
"""ARIMA, ETS and Theta hold one season of up to this many steps. STL removes a longer one beforehand."""
LONGEST_PRETRAINED_CONTEXT = 2048
"""The latest values that Chronos sees. Attention costs the square of the length; older ones add little."""

# Forecast densities

FEWEST_TO_BOOTSTRAP = 150
"""The bootstrap needs this many values to learn a curve and a shape of noise."""
MOST_BOOTSTRAP_VALUES = 5000
"""A bootstrap's autoregression is fitted to at most this many of a series' latest values."""
MOST_CROSS_VALIDATED_ROWS = 500
"""A kernel regression's bandwidth and lags are judged by leaving out each of this many latest rows."""
GRID_POINTS = 128
"""A density is given at this many values."""
QUANTILE_SLICES = 64
"""The Wasserstein distance compares the means of this many equally likely slices of two distributions."""

# Distances, where the spec leaves the option out

MOST_DEFAULT_ACF_LAGS = 50
MOST_DEFAULT_MAHARAJ_ORDER = 13
MOST_DEFAULT_SAX_SEGMENTS = 64

# k-medoids and k-means

MOST_MEDOID_STARTS = 10
CELLS_FOR_MEDOID_STARTS = 50_000_000
"""FasterPAM is started as often as its matrix of distances fits into this many cells."""
CLARA_SAMPLES = 4
CLARA_SAMPLE_SIZE = 2_000
CLARA_EVALUATION_SIZE = 20_000
"""The medoids of each of CLARA's samples are judged on this many series."""
K_MEANS_STARTS = 10
K_MEANS_TRIAL_SIZE = 2_000
"""The starts of k-means are compared on a sample of this many series."""
ALIGNED_MEANS_STARTS = 3
ALIGNED_MEANS_TRIAL_SIZE = 300
"""The same for DBA and k-Shape, whose rounds cost far more since they align each series first."""

# Classifiers

MOST_RULE_COEFFICIENTS = 1024
"""Rules are learnt on at most this many coefficients of each channel."""
MOST_CHANNELS_IN_A_FILTER = 9
"""One of MiniRocket's convolutions adds up at most this many channels."""

# Anomalies

MOST_BAND_POINTS = 500_000
"""A larger panel keeps no bands for its chart, since they take three times the room of its values."""

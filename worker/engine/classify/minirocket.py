"""The MiniRocket transform (Dempster, Schmidt and Webb, 2021): a series as some ten thousand features.

Each feature is the proportion of positive values (PPV) in one dilated convolution of the series, less a bias.
The paper is about single series of one length. Here a filter may add up several channels, and a proportion is
taken over the series' own length. The paper's kernels are called filters, as a kernel here is compiled code.

The convolutions are kernels that take a series in each vector lane, so short series are as quick, value for
value, as long ones.
"""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from app.limits import MOST_CHANNELS_IN_A_FILTER
from worker.engine.arrays import BoolArray, FloatArray, IntArray
from worker.engine.distance.prepared import Prepared
from worker.engine.interrupt import checkpoint
from worker.engine.jit import kernel
from worker.engine.lanes import aligned_lanes, if_less, lane_count, load, repeat, store

Features = NDArray[np.float32]

FILTER_LENGTH = 9
PEAKS = np.array(list(combinations(range(FILTER_LENGTH), 3)))
"""For each of the 84 filters, the three taps whose weight is 2. The other six have the weight −1."""

_HALF_FILTER = FILTER_LENGTH // 2
_MOST_DILATIONS = 32
# The widest filter spans all but the longest tenth of the examples.
_LENGTH_QUANTILE = 0.9
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2
# Added to each bias, in typical standard deviations. A flat stretch gives outputs that equal the bias, and
# rounding must not decide which side of it they fall on.
_TIE_MARGIN = 1e-4
# Scaled values are cut off here, so that their sums fit in float32.
_LARGEST_SCALED_VALUE = 1e30
_LANES = lane_count(np.float32)
# So many steps are convolved at a time, to stay in the processor's cache.
_TILE_STEPS = 48


@dataclass(frozen=True)
class FilterBank:
    """The 84 filters at one dilation. Each array has a row for each filter."""

    dilation: int
    padded: BoolArray
    """Whether the filter also reads the zeros beyond the ends. It does on any series that it outspans."""
    channels: BoolArray
    """A column for each channel: whether its convolution is part of the filter's output."""
    biases: FloatArray
    """A column for each of the filter's features."""


@dataclass(frozen=True)
class Transform:
    """A fitted transform. All series share a `center` and a `scale` for each channel, so no unit matters."""

    center: FloatArray
    scale: FloatArray
    banks: list[FilterBank]

    def features(self, series: Prepared) -> Features:
        """Compute the features: a row for each series, and the columns by bank, then filter, then bias."""
        features = np.empty((len(series), sum(bank.biases.size for bank in self.banks)), np.float32)
        by_length = np.argsort(series.lengths, kind="stable")
        for first in range(0, len(series), _LANES):
            rows = by_length[first : first + _LANES]
            batch = _rescaled(series.take(rows), self.center, self.scale)
            features[rows] = _transform_batch(batch, self.banks)
        return features


def fit_minirocket(examples: Prepared, feature_count: int, rng: np.random.Generator) -> Transform:
    """Set the dilations from the length of the longer examples, and draw the biases from their convolutions.

    `feature_count` is rounded down to a multiple of 84. No labels are needed.
    """
    center, scale = _typical_center_and_scale(examples)
    examples = _rescaled(examples, center, scale)
    length = int(np.quantile(examples.lengths, _LENGTH_QUANTILE))
    banks = []
    features_before = 0
    features_by_dilation = allocate_dilations(length, feature_count // len(PEAKS))
    for number, (dilation, count) in enumerate(features_by_dilation.items()):
        checkpoint()
        padded = (np.arange(len(PEAKS)) + number) % 2 == 0
        channels = _draw_channels(len(center), rng)
        # Multiples of the golden ratio cover 0..1 evenly, wherever the sequence is cut.
        numbers = features_before + 1 + np.arange(len(PEAKS) * count).reshape(len(PEAKS), count)
        levels = np.asarray(numbers * _GOLDEN_RATIO % 1)
        drawn = examples.take(rng.integers(len(examples), size=len(PEAKS)))
        biases = _output_quantiles(drawn, dilation, padded, channels, levels) + _TIE_MARGIN
        banks.append(FilterBank(dilation, padded, channels, biases))
        features_before += biases.size
    return Transform(center, scale, banks)


def allocate_dilations(length: int, features_per_filter: int) -> dict[int, int]:
    """Share a filter's features among dilations, evenly on a log scale from 1 to the widest that fits.

    Returns the number of features at each dilation. Rounding down gives the small dilations more.
    """
    widest = max((length - 1) / (FILTER_LENGTH - 1), 1)
    spaced = np.geomspace(1, widest, min(features_per_filter, _MOST_DILATIONS)).astype(np.int64)
    dilations, counts = np.unique(np.resize(spaced, features_per_filter), return_counts=True)
    return dict(zip(dilations.tolist(), counts.tolist(), strict=True))


def _typical_center_and_scale(examples: Prepared) -> tuple[FloatArray, FloatArray]:
    """Give each channel's median mean, and the median standard deviation of the series that vary.

    Where none does, the scale is that of their levels.
    """
    starts = examples.offsets[:-1]
    lengths = examples.lengths
    means = np.add.reduceat(examples.values, starts) / lengths[:, None]
    squares = np.square(examples.values - np.repeat(means, lengths, axis=0))
    deviations = np.sqrt(np.add.reduceat(squares, starts) / lengths[:, None])
    varies = np.maximum.reduceat(examples.values, starts) > np.minimum.reduceat(examples.values, starts)
    scale = means.std(axis=0)
    for channel in np.flatnonzero(varies.any(axis=0)):
        scale[channel] = np.median(deviations[varies[:, channel], channel])
    return np.median(means, axis=0), np.where(scale > 0, scale, 1.0)


def _rescaled(series: Prepared, center: FloatArray, scale: FloatArray) -> Prepared:
    """Center and scale each channel."""
    return Prepared(
        np.clip((series.values - center) / scale, -_LARGEST_SCALED_VALUE, _LARGEST_SCALED_VALUE),
        series.offsets,
    )


def _draw_channels(count: int, rng: np.random.Generator) -> BoolArray:
    """Give each filter a random set of the channels, whose size is uniform on a log scale."""
    most = min(count, MOST_CHANNELS_IN_A_FILTER)
    sizes = np.floor((most + 1) ** rng.random((len(PEAKS), 1)))
    ranks = rng.random((len(PEAKS), count)).argsort(axis=1)
    return np.asarray(ranks < sizes)


def _output_quantiles(
    examples: Prepared, dilation: int, padded: BoolArray, channels: BoolArray, levels: FloatArray
) -> FloatArray:
    """Convolve the i-th example with the i-th filter, and read the quantiles in the i-th row of `levels`."""
    trims = np.where(padded, 0, _trims(examples.lengths, dilation))
    sizes = examples.lengths - 2 * trims
    outputs = np.full((len(PEAKS), sizes.max()), np.inf)
    _convolve_examples(examples.values, examples.offsets, PEAKS, dilation, channels, trims, outputs)
    outputs.sort(axis=1)
    positions = levels * (sizes[:, None] - 1)
    below = np.take_along_axis(outputs, np.floor(positions).astype(np.int64), axis=1)
    above = np.take_along_axis(outputs, np.ceil(positions).astype(np.int64), axis=1)
    return np.asarray(below + (above - below) * (positions % 1))


def _trims(lengths: IntArray, dilation: int) -> IntArray:
    """Count the outputs that a filter without padding loses at each end. It keeps all rather than none."""
    reach = _HALF_FILTER * dilation
    return np.where(lengths > 2 * reach, reach, 0)


def _transform_batch(batch: Prepared, banks: list[FilterBank]) -> Features:
    """Compute the features of as many series as there are lanes, or fewer."""
    channel_count = batch.values.shape[1]
    lengths = np.resize(batch.lengths, _LANES)
    longest = int(lengths.max())
    margin = _HALF_FILTER * banks[-1].dilation
    x = aligned_lanes(channel_count * (longest + 2 * margin), np.float32)
    table = x.reshape(channel_count, -1, _LANES)
    for lane in range(len(batch)):
        table[:, margin : margin + lengths[lane], lane] = batch.item(lane).T

    work = aligned_lanes((1 + channel_count) * _TILE_STEPS, np.float32)
    proportions = []
    for bank in banks:
        checkpoint()
        trims = _trims(lengths, bank.dilation)
        bounds = np.stack([trims, lengths - trims, 0 * trims, lengths]).astype(np.float32)
        counts = aligned_lanes(bank.biases.size, np.float32)
        filters = (PEAKS * bank.dilation, bank.padded, bank.channels, bank.biases.astype(np.float32))
        _count_positive(x, longest, margin, bounds, bank.dilation, filters, work, counts)
        sizes = np.where(bank.padded[:, None], lengths, lengths - 2 * trims).astype(np.float32)
        by_filter = counts.reshape(len(PEAKS), -1, _LANES)
        by_filter /= sizes[:, None]
        proportions.append(counts.reshape(-1, _LANES))
    return np.concatenate(proportions, dtype=np.float32)[:, : len(batch)].T


@kernel
def _convolve_examples(
    values: FloatArray,
    offsets: IntArray,
    peaks: IntArray,
    dilation: int,
    channels: BoolArray,
    trims: IntArray,
    outputs: FloatArray,
) -> None:
    """Convolve the f-th example with the f-th filter, into the f-th row of `outputs`.

    output(t) = Σ over channels and taps j of w(j) x(t + (j − 4) dilation), with x = 0 beyond its ends.
    """
    for f in range(len(peaks)):
        length = offsets[f + 1] - offsets[f]
        for t in range(length - 2 * trims[f]):
            outputs[f, t] = 0.0
        for channel in range(values.shape[1]):
            if not channels[f, channel]:
                continue
            for j in range(FILTER_LENGTH):
                weight = 2.0 if j == peaks[f, 0] or j == peaks[f, 1] or j == peaks[f, 2] else -1.0
                shift = trims[f] + (j - _HALF_FILTER) * dilation
                for t in range(max(0, -shift), min(length - 2 * trims[f], length - shift)):
                    outputs[f, np.uint64(t)] += weight * values[np.uint64(offsets[f] + t + shift), channel]


@kernel
def _count_positive(
    x: FloatArray,
    length: int,
    margin: int,
    bounds: Features,
    dilation: int,
    filters: tuple[IntArray, BoolArray, BoolArray, Features],
    work: FloatArray,
    counts: FloatArray,
) -> None:
    """Count each filter's outputs above each of its biases, with a series in each lane.

    An output is 3 × (the sum at the three peaks) − (the sum at all nine taps), and the filters share the
    second sum. `x` has each channel in turn, between `margin`s of zeros. `bounds` has the first step that
    counts and the step after the last, without padding and then with it. `work` holds a tile of outputs, and
    then one of nine-tap sums for each channel.
    """
    peaks, padded, channels, biases = filters
    stride = length + 2 * margin
    shortest = bounds[3].min()
    zero = repeat(np.float32(0))
    for start in range(0, length, _TILE_STEPS):
        steps = min(_TILE_STEPS, length - start)
        first_tap = margin + start - _HALF_FILTER * dilation
        for channel in range(channels.shape[1]):
            for t in range(steps):
                total = zero
                for j in range(FILTER_LENGTH):
                    total = total + load(x, channel * stride + first_tap + t + j * dilation)
                store(work, (1 + channel) * _TILE_STEPS + t, total)

        for f in range(len(peaks)):
            first = load(bounds, 2 * padded[f])
            stop = load(bounds, 2 * padded[f] + 1)
            reach = 0 if padded[f] else _HALF_FILTER * dilation
            is_first_channel = True
            for channel in range(channels.shape[1]):
                if not channels[f, channel]:
                    continue
                a = channel * stride + first_tap + peaks[f, 0]
                b = channel * stride + first_tap + peaks[f, 1]
                c = channel * stride + first_tap + peaks[f, 2]
                for t in range(steps):
                    at_peaks = load(x, a + t) + load(x, b + t) + load(x, c + t)
                    output = at_peaks * 3 - load(work, (1 + channel) * _TILE_STEPS + t)
                    store(work, t, output if is_first_channel else output + load(work, t))
                is_first_channel = False
            # An output that does not count becomes −∞, which is above no bias.
            if start < reach or start + steps > shortest - reach:
                for t in range(steps):
                    inside = if_less(np.float32(start + t), stop, load(work, t), -np.inf)
                    store(work, t, if_less(np.float32(start + t), first, -np.inf, inside))
            for column in range(biases.shape[1]):
                bias = repeat(biases[f, column])
                feature = f * biases.shape[1] + column
                count = load(counts, feature)
                for t in range(steps):
                    count = count + if_less(bias, load(work, t), 1, 0)
                store(counts, feature, count)

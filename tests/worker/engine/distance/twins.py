"""Each distance written the slow and obvious way, for one pair of [time, channel] tables."""

import numpy as np
from scipy import stats
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.stattools import acf as sample_acf

from worker.engine.distance.entity import make_entity
from worker.engine.distance.prepared import Prepared
from worker.engine.regression.autoregression import select_autoregression


def prepare(distance, tables, normalize="none"):
    """The distance with its options settled, and the tables prepared by it."""
    entities = [
        make_entity(f"s{i}", list(np.array(table, float).reshape(len(table), -1).T), None, normalize)
        for i, table in enumerate(tables)
    ]
    distance = type(distance)(**vars(distance) | distance.settle(entities))
    return distance, Prepared.pack([distance.prepare(entity) for entity in entities])


def matrix(distance, tables, normalize="none"):
    distance, prepared = prepare(distance, tables, normalize)
    return distance.within(prepared)


def band(x, y, radius):
    n = len(x)
    m = len(y)
    radius = n + m if radius is None else radius
    low = -radius - max(n - m, 0)
    high = radius + max(m - n, 0)
    return [(i, j) for i in range(n) for j in range(m) if low <= j - i <= high]


def table_of(x, y, radius, cell, border=lambda k: np.inf):
    cells = {(-1, -1): 0.0}
    cells |= {(i, -1): border(i + 1) for i in range(len(x))} | {(-1, j): border(j + 1) for j in range(len(y))}
    for i, j in band(x, y, radius):
        around = (cells.get(at, np.inf) for at in [(i - 1, j - 1), (i - 1, j), (i, j - 1)])
        cells[i, j] = cell(i, j, *around)
    return cells[len(x) - 1, len(y) - 1]


def gaps(x, y):
    return np.linalg.norm(x[:, None] - y[None], axis=2).tolist()


def dtw(x, y, radius=None):
    gap = gaps(x, y)
    return np.sqrt(table_of(x, y, radius, lambda i, j, *around: gap[i][j] ** 2 + min(around)))


def lcss(x, y, epsilon, radius=None):
    longest = np.zeros((len(x) + 1, len(y) + 1))
    gap = gaps(x, y)
    allowed = set(band(x, y, radius))
    for i, j in band(x, y, None):
        match = (i, j) in allowed and gap[i][j] <= epsilon
        longest[i + 1, j + 1] = longest[i, j] + 1 if match else max(longest[i, j + 1], longest[i + 1, j])
    return 1 - longest[-1, -1] / min(len(x), len(y))


def edit(x, y, epsilon, radius=None):
    gap = gaps(x, y)

    def cell(i, j, diagonal, up, left):
        return min(diagonal + (gap[i][j] > epsilon), up + 1, left + 1)

    return table_of(x, y, radius, cell, border=lambda k: k) / max(len(x), len(y))


def msm(x, y, cost, radius=None):
    def price(new, a, b):
        return cost if min(a, b) <= new <= max(a, b) else cost + min(abs(new - a), abs(new - b))

    def channel(u, v):
        def cell(i, j, diagonal, up, left):
            merge = price(u[i], u[i - 1], v[j])
            split = price(v[j], u[i], v[j - 1])
            return min(diagonal + abs(u[i] - v[j]), up + merge, left + split)

        return table_of(u, v, radius, cell)

    return sum(map(channel, x.T.tolist(), y.T.tolist()))


def shared(x, y):
    n = min(len(x), len(y))
    both = ~np.isnan(x[:n] + y[:n]).any(axis=1)
    return x[:n][both], y[:n][both]


def euclidean(x, y, average=False):
    x, y = shared(x, y)
    return np.sqrt(((x - y) ** 2).sum() / (len(x) if average else 1))


def manhattan(x, y, average=False):
    x, y = shared(x, y)
    return np.abs(x - y).sum() / (len(x) if average else 1)


def correlation(x, y):
    x, y = shared(x, y)
    rho = np.mean([np.corrcoef(u, v)[0, 1] for u, v in zip(x.T, y.T, strict=True)])
    return np.sqrt(max(2 * (1 - rho), 0))


def cort(x, y, weight=2.0, average=False):
    dx, dy = (np.diff(table, axis=0).ravel() for table in shared(x, y))
    r = dx @ dy / np.sqrt(dx @ dx) / np.sqrt(dy @ dy)
    return 2 / (1 + np.exp(weight * r)) * euclidean(x, y, average)


def last_value(x, y):
    return np.linalg.norm(x[-1] - y[-1])


def sbd(x, y):
    x = stats.zscore(x)
    y = stats.zscore(y)
    peaks = [np.correlate(u, v, "full").max() for u, v in zip(x.T, y.T, strict=True)]
    return 1 - np.mean(peaks) / np.sqrt(len(x) * len(y))


def sax(x, y, segments, alphabet):
    cuts = stats.norm.ppf(np.arange(1, alphabet) / alphabet)

    def word(table):
        means = (
            np.repeat(stats.zscore(table), segments, axis=0).reshape(segments, len(table), -1).mean(axis=1)
        )
        return (means.ravel()[:, None] >= cuts).sum(axis=1)

    pairs = zip(word(x), word(y), strict=True)
    squares = sum((cuts[max(a, b) - 1] - cuts[min(a, b)]) ** 2 for a, b in pairs if abs(a - b) > 1)
    return np.sqrt((len(x) + len(y)) / 2 / segments * squares)


def between_features(features, x, y):
    return np.linalg.norm([features(u) - features(v) for u, v in zip(x.T, y.T, strict=True)])


def acf(x, y, max_lag):
    return between_features(lambda u: sample_acf(u, nlags=max_lag)[1:], x, y)


def power(u):
    t = np.arange(len(u))
    return np.array(
        [abs(u @ np.exp(-2j * np.pi * k * t / len(u))) ** 2 for k in t[1 : len(u) // 2 + 1]]
    ) / len(u)


def periodogram(x, y, log=False):
    return between_features(lambda u: np.log(power(u) / u.var()) if log else power(u) / u.var(), x, y)


def spectral_divergence(x, y, half_width):
    def smooth(table):
        padded = [np.pad(power(u), half_width, "symmetric") for u in table.T]
        return np.array([np.convolve(p, np.ones(2 * half_width + 1), "valid") for p in padded])

    f = smooth(x)
    g = smooth(y)
    return np.mean(f / g + g / f - 2) / 2


def order_of(u, max_order):
    return len(select_autoregression(u, max_order, min_order=1).lags)


def piccolo(x, y, max_order):
    def weights(u):
        order = order_of(u, max_order)
        return np.pad(AutoReg(u, order).fit().params[1:], (0, max_order - order))

    return between_features(weights, x, y)


def maharaj(x, y, max_order):
    def fit(u, order):
        design = np.column_stack([np.ones(len(u) - order), *(u[order - k : -k] for k in range(1, order + 1))])
        weights, squares, *_ = np.linalg.lstsq(design, u[order:])
        return weights[1:], squares[0] / (len(design) - order - 1) * np.linalg.inv(design.T @ design)[1:, 1:]

    def statistic(u, v):
        order = max(order_of(u, max_order), order_of(v, max_order))
        (a, a_variance), (b, b_variance) = fit(u, order), fit(v, order)
        return (a - b) @ np.linalg.solve(a_variance + b_variance, a - b)

    return sum(map(statistic, x.T, y.T))

"""Slow, obvious twins of the distances between windows."""

import numpy as np
from scipy.spatial.distance import cdist


def shapes(y, window, normalized):
    rows = np.lib.stride_tricks.sliding_window_view(y, window)
    if not normalized:
        return rows
    flat = np.ptp(rows, axis=1, keepdims=True) == 0
    centered = rows - rows.mean(axis=1, keepdims=True)
    return np.where(flat, 0, centered / np.where(flat, 1, rows.std(axis=1, keepdims=True)))


def overlaps(count, window):
    return np.abs(np.subtract.outer(np.arange(count), np.arange(count))) < window


def match_distances(y, window, normalized):
    """Between all windows, with infinity for those that overlap."""
    rows = shapes(y, window, normalized)
    return np.where(overlaps(len(rows), window), np.inf, cdist(rows, rows))


def warped_distances(rows, warping):
    length = rows.shape[1]
    table = np.full((length + 1, length + 1, len(rows), len(rows)), np.inf)
    table[0, 0] = 0
    for i in range(length):
        for j in range(max(i - warping, 0), min(i + warping + 1, length)):
            earlier = np.minimum(table[i, j], np.minimum(table[i, j + 1], table[i + 1, j]))
            table[i + 1, j + 1] = np.subtract.outer(rows[:, i], rows[:, j]) ** 2 + earlier
    return np.sqrt(table[-1, -1])


def walk(length, seed=0):
    return np.random.default_rng(seed).normal(size=length).cumsum()

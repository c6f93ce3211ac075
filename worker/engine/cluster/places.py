"""Distances between places, and which places are next to which."""

import numpy as np
from scipy.spatial.distance import pdist

from worker.engine.arrays import FloatArray, IntArray
from worker.engine.cluster.condensed import nearest_others

EARTH_RADIUS_KM = 6371.0088


def planar_distances(x: FloatArray, y: FloatArray) -> FloatArray:
    """Return the condensed matrix of straight-line distances, in the coordinates' own unit."""
    return np.asarray(pdist(np.column_stack([x, y])))


def great_circle_distances(latitude: FloatArray, longitude: FloatArray) -> FloatArray:
    """Return the condensed matrix of distances over the Earth, in kilometres, from degrees.

    The arc is found from the chord, which stays exact for places that are close together.
    """
    phi = np.radians(latitude)
    lam = np.radians(longitude)
    distances: FloatArray = pdist(
        np.column_stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)]) / 2
    )
    np.arcsin(np.minimum(distances, 1, out=distances), out=distances)
    distances *= 2 * EARTH_RADIUS_KM
    return distances


def nearest_neighbors(places: FloatArray, count: int) -> IntArray:
    """Link each place to the `count` nearest others, given the condensed distances between places.

    Returns a row of two positions for each edge.
    """
    nearest, _ = nearest_others(places, count)
    return np.column_stack([np.repeat(np.arange(len(nearest)), nearest.shape[1]), nearest.ravel()])

"""Distances between series. Each has the shape that `base.Distance` describes."""

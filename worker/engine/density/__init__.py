"""Forecast densities by bootstrap, and the distances between them."""

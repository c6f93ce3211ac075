"""Frequencies, grids and future times, and the series that lie on them."""

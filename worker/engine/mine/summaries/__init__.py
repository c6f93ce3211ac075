"""Shorter forms of a series: coefficients, letters, and the patterns in those."""

"""Datasets, jobs and results in Redis. No other code knows a key."""

"""Grouping: trees, flat partitions, constraints, and how far to trust the groups."""

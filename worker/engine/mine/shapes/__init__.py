"""Comparing windows: the shapes that repeat, and those that are odd."""

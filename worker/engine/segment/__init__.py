"""Cutting a series into pieces that are each near a line or a level."""

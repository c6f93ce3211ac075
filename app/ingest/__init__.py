"""Bytes to a table, and a table to series on a calendar."""

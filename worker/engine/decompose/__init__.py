"""Splitting a series into trend, seasons and remainder."""

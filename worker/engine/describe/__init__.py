"""What a series is like: its correlations, its spectrum, its periods, and tests of it."""

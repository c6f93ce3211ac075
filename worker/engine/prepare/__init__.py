"""Getting a series ready for a method: its unit, its gaps, its transform and its smoothing."""

"""The numeric engine: arrays in, frozen dataclasses out. A missing value is NaN."""

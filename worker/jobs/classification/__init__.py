"""The stages of a classification."""

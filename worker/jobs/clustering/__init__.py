"""The stages of a clustering."""

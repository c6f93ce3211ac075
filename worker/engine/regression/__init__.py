"""Least-squares autoregression, and the criteria by which fitted models are compared."""

"""Forecast models. Each is fitted to a `History` and gives a `Fit`, whose forecast is a `Distribution`."""

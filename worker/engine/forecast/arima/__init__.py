"""ARIMA and seasonal ARIMA by exact likelihood, with the orders fixed or searched."""

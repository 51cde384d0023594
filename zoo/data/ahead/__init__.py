"""The steps to forecast: their limits, their covariates, their bounds and their rows."""

"""Splitting any model's forecast into trend, seasons and the effects of covariates."""

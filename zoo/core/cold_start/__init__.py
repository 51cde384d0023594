"""Forecasting a series that has few rows or none, from the series most like it."""

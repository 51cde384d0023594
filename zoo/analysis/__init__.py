"""Diagnostics, backtests, studies, plots and reports."""

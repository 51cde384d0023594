"""Cutting a prepared table into windows, and windows into batches."""

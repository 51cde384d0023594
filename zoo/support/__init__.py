"""Helpers for every other package: errors, files, the registry, the look of plots."""

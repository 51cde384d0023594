"""The public data sets, each a short declaration."""

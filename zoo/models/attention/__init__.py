"""Transformers for forecasting, assembled from the blocks in `zoo.layers`."""

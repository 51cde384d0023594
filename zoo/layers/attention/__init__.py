"""Attention is a plug: one file for each kind, all with the signature in `base`."""

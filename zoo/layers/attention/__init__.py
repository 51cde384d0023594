"""The kinds of attention: one file for each, all with the signature in `base`."""

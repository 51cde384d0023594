"""Networks that read the look-back one row at a time."""

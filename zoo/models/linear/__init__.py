"""Linear maps from the look-back to the horizon."""

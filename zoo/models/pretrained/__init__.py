"""Models that are trained once, on generated series, and then forecast any other."""

"""Series on a regular grid: what the reader makes, and what everything above it takes."""

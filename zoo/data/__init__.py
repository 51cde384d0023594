"""From a file to batches of windows."""

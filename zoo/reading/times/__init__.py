"""From cells to times, and their frequency."""

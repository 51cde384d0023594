"""From cells to numbers and text."""

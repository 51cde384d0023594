"""Series that add up: their groups, and the table that holds every group's total."""

"""Many fits, each in a process of its own: a study's grid, and a search's trials."""

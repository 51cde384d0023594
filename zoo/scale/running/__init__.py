"""A run from files to files: its cluster, its saved progress and its output."""

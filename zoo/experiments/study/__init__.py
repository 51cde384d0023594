"""Grids of runs, their results, and the tables and plots made from them."""

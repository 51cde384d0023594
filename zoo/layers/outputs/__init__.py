"""Output layers that give a distribution or quantiles."""

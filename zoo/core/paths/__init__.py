"""Sample paths from any model's quantiles, and the totals that they give."""

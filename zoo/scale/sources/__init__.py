"""From files or a Dask DataFrame to rows that can be shuffled, and from those to a table."""

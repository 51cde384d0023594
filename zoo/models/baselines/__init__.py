"""The simple methods that every score is set beside."""

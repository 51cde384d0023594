"""The one season finder, for many series at once."""

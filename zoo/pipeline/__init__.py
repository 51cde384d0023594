"""The one way from a source to its answers, for the command line and for Python."""

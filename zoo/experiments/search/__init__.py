"""Searching for the settings that score best on the validation rows: `zoo tune`."""

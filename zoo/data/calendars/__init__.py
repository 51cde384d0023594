"""Dates and times: frequencies, calendar features, holidays, closed days and clock changes."""

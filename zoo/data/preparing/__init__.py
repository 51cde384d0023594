"""Preparing a table for a model: the columns' roles, the splits and the scaling."""

"""Reads survey files and DataFrames into one plain table, and interprets its cells."""

"""Turns a table into the cases and columns that a model needs."""

"""Turns a model file into a `ModelSpec`, and that and the names of some columns into a `Model`."""

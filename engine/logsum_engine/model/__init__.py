"""The model file: reading it, checking it, and resolving its names against the data."""

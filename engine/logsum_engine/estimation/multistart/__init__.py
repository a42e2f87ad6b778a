"""Many starts, and the distinct optima that they reach."""

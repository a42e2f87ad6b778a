"""A simulated region, from tables and skims to the report on a toll."""

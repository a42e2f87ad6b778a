"""Standard errors, fit statistics and tests."""

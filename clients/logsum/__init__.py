"""Estimate and simulate discrete choice models."""

"""What may be wrong with a model, found before the fit and after it."""

"""Departure times of Toronto commuters: the heteroskedastic generalised logit."""

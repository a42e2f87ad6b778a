"""Policy answers from parameter values: scenarios, elasticities, implied correlations and calibration."""

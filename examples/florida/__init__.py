"""Non-work trips in south-east Florida: recursive bivariate probits in both causal directions."""

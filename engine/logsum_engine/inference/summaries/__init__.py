"""What a mixed, latent class or probit fit says beyond its parameters."""

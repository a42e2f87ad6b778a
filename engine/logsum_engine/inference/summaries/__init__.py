"""What a mixed or latent class fit says beyond its parameters."""

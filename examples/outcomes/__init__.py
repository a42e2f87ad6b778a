"""A short model for each kind of outcome, estimated on simulated travellers."""

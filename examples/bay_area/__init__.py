"""Shopping trips in the San Francisco Bay Area: MNL, nested logit and MNL-OGEV."""

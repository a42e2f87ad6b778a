"""Mode and departure time of Maryland and Washington commuters: the joint cross-nested logit."""

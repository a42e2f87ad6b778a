"""Mode and schedule delay of Tokyo commuters: nested, cross-nested, mixed and error-component logits."""

"""Tells from the model alone whether its log-likelihood is concave, so that any maximum is the highest."""

from logsum_engine.model.model import Model
from logsum_engine.outcomes import outcomes_of


def is_concave(model: Model) -> bool:
    """False means only that concavity is not known."""
    fixed = {each.name: each.start for each in model.parameters}
    return not model.is_mixture and model.is_linear and all(each.is_log_concave(fixed) for each in outcomes_of(model))

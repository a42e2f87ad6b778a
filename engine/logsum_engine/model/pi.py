"""The name `pi` is a column where the data have one, and the constant elsewhere, so a fit records which it read."""

import math

from logsum_engine.expressions.graph import leaves
from logsum_engine.model.model import Model


def meaning_of_pi(model: Model) -> str:
    """Either "column" or "constant", and empty for a model that reads neither."""
    if "pi" in map(str.casefold, model.columns):
        return "column"
    return "constant" if math.pi in map(abs, leaves(model.roots, "number")) else ""


def pi_record(model: Model) -> dict[str, str]:
    return {"pi": meaning} if (meaning := meaning_of_pi(model)) else {}

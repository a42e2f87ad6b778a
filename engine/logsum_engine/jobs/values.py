"""Matches given parameter values with a model."""

import math

import numpy as np

from logsum_engine.errors import InputError, suggestion
from logsum_engine.jobs.request import Values
from logsum_engine.model.model import Model
from logsum_engine.notices import Notice, listing


def point_of(model: Model, values: Values) -> tuple[np.ndarray, list[Notice]]:
    """The values in the model's order. A fixed parameter may be left out."""
    if len(values.names) != len(values.values) or len(set(values.names)) < len(values.names):
        raise InputError("The values need each name once, and one number for each name.", "bad_values")
    given = dict(zip(values.names, values.values, strict=True))
    spare = [name for name in given if name not in set(model.parameter_names)]
    if missing := [each.name for each in model.parameters if each.name not in given and not each.fixed]:
        hint = suggestion(missing[0], spare).replace("Did you mean", "Is it misspelt as")
        raise InputError(f"The values lack {listing(missing)}.{hint or ' Give one for every parameter.'}", "bad_values")
    if bad := [name for name in model.parameter_names if not math.isfinite(given.get(name, 0))]:
        raise InputError(f"The value of {listing(bad)} is not finite. Give a number.", "bad_values")
    message = f"The model has no parameter {listing(spare)}, so it is ignored. Check that the values are this model's."
    notices = [Notice("unused_value", message, tuple(spare))] if spare else []
    return np.array([given.get(each.name, each.start) for each in model.parameters]), notices

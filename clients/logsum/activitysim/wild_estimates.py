"""Finds estimates that are finite, but so far off and so imprecise that they would wreck a forecast."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from logsum.activitysim.coefficients import Coefficient

# Most terms are flags or counts, for which a move of 10 multiplies the odds by 22,000. One of 5 in the logarithm of a
# size weight multiplies it by 150. Such a move is believed only where the data leave no doubt of it.
_FAR, _FAR_IN_LOGARITHMS, _SURE = 10.0, 5.0, 4.0  # the last in standard errors


def wild_estimates(record: Mapping[str, Any], names: Mapping[Coefficient, str]) -> dict[Coefficient, str]:
    """The few to hold, each with its reason. The worst goes first, since holding it often brings others back."""
    position = {name: at for at, name in enumerate(record["parameters"])}
    free = [each for each, name in names.items() if record["parameters"][name]["se"]]
    entries = [record["parameters"][names[each]] for each in free]
    moves = np.array([entry["value"] - each.start for each, entry in zip(free, entries, strict=True)])
    far = np.array([_FAR_IN_LOGARITHMS if each.logged else _FAR for each in free])
    suspects = (np.abs(moves) > far) & (np.abs(moves) < _SURE * np.array([each["se"] for each in entries]))
    if not suspects.any():
        return {}
    places = [position[names[each]] for each in free]
    covariance, found = np.array(record["covariance"], float)[np.ix_(places, places)], {}
    while (wild := suspects & (np.abs(moves) > far) & (np.diag(covariance) > 0)).any():
        worst = int(np.argmax(np.where(wild, np.abs(moves) / far, 0)))
        each, entry = free[worst], entries[worst]
        found[each] = (
            f"its {'logarithm' if each.logged else 'value'} would move from {each.start:.3g} to {entry['value']:.3g}, "
            f"with an error of {entry['se']:.3g}"
        )
        slopes, suspects[worst] = covariance[worst] / covariance[worst, worst], False
        moves, covariance = moves - slopes * moves[worst], covariance - np.outer(slopes, covariance[worst])
    return found

"""The families of the study, by name."""

from collections.abc import Callable

import numpy as np

from benchmarks.recovery import indicators, models, quantities, selection, stages

_Family = Callable[[np.random.Generator], models.Problem]


def _by_name(*families: _Family) -> dict[str, _Family]:
    return {each.__name__: each for each in families}


CHOICE_FAMILIES = _by_name(
    *(models.wtp_space, models.mixed_wtp_space, models.lognormal, models.correlated, models.classes, models.nested),
    *(models.cross_nested, models.paired, models.het_genl, models.probit, models.non_linear),
)
FAMILIES = CHOICE_FAMILIES | _by_name(
    *(stages.ranking, stages.best_worst, stages.counts, stages.revealed_and_stated),
    *(indicators.ordered, indicators.continuous, indicators.hybrid, quantities.mdcev, selection.selection),
    *(indicators.joint, models.within_person),
)


def problem_of(family: str, seed: int) -> models.Problem:
    return FAMILIES[family](np.random.default_rng([seed, *family.encode()]))

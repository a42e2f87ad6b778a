"""Parameter values that need no fit: where a fit sets out from, and generic values at which to test a model."""

import numpy as np

from logsum_engine.estimation.feasible_set import FeasibleSet, allowed_start
from logsum_engine.estimation.optimiser import is_usable, reference_information
from logsum_engine.estimation.products import Scaling
from logsum_engine.expressions.graph import Node, leaves, walk
from logsum_engine.likelihood.objective import Objective
from logsum_engine.likelihood.runner import Variant
from logsum_engine.model.equations import Role
from logsum_engine.model.model import Model
from logsum_engine.outcomes import outcomes_of

# The logarithm of a scale that is switched off: far beyond any choice of units, and its cube is still a double.
_LOG_OF_ZERO = -60.0
# The squared scores as a share of the squared effects:
_OF_SCORES = 20  # the inverse of what is usual, where probabilities are about equal
_OFFSET = 1e-4  # less is taken for a common offset: a column whose differences are under 1% of its level
_CANCELLED = 1e-22  # what rounding leaves of a term that cancels whole
_MOST_NESTED_FACTORS = 4  # a scale times a price times a value of time is three, and each costs an evaluation
# For parameters inside a logarithm, root or power: shares first, and then offsets of either sign in any unit.
_DOMAIN_TRIALS = (0.5, 0.2, 0.02, 2.0, *(sign * 10.0**power for power in (0, 1, 2, 4, 6) for sign in (1, -1)))


def first_point(objective: Objective) -> np.ndarray:
    """Starts that the model file gives are kept."""
    model, feasible, unset = objective.model, FeasibleSet.of(objective.model), without_start(objective.model)
    suggested: dict[str, float] = {}
    for outcome in outcomes_of(model):
        suggested |= outcome.starts(objective.summary.tallies[outcome.name])
    starts = [each.start if each.start_given else suggested.get(each.name, each.start) for each in model.parameters]
    point = allowed_start(model, feasible, np.array(starts))
    if model.is_linear:
        return point
    # The corner of a censored term has no slope.
    censored = [term.mean for term in model.random if term.distribution == "censored_normal"]
    constants = [part for mean in censored for part in (mean.args if mean.op == "add" else [mean]) if not part.has_data]
    point = feasible.nearest(np.where(unset & used_in(model, constants), 1e-9, point))  # just past it, in any units
    point = _in_domain(objective, feasible, point, unset)
    return feasible.nearest(_with_scaled_factors(objective, feasible, point, unset))


def without_start(model: Model) -> np.ndarray:
    return np.array([not each.start_given for each in model.parameters], bool)


def used_in(model: Model, nodes: list[Node]) -> np.ndarray:
    used = set(leaves(nodes, "parameter"))
    return np.array([name in used for name in model.parameter_names], bool)


def with_role(model: Model, role: Role) -> np.ndarray:
    return np.array([each.role is role and not each.fixed for each in model.parameters], bool)


def effects_at(objective: Objective, point: np.ndarray) -> np.ndarray:
    """How far a unit of each parameter moves a typical case's utilities.

    An offset that all alternatives share inflates that, though it changes no choice. The scores then tell better.
    """
    model, information = objective.model, reference_information(objective, point)
    variants = [Variant.FEW_DRAWS, *[Variant.SHIFTED_LOGIT] * bool(model.random)]
    scores = np.max([np.diag(objective.scores(point, each).outer) for each in variants], axis=0)
    offset = (scores < _OFFSET * information) & (scores > _CANCELLED * information) & ~used_in(model, model.structure)
    return np.sqrt(np.where(offset, _OF_SCORES * scores, information) / objective.summary.cases)


def in_exponents(model: Model) -> np.ndarray:
    return _inside(model, {"exp": slice(0, 1), "power": slice(1, 2), "boxcox": slice(1, 2)})


def _inside(model: Model, operations: dict[str, slice]) -> np.ndarray:
    """Marks the parameters in these arguments of these operations."""
    nodes = walk(model.expressions, lambda node: not node.is_data)
    return used_in(model, [each for node in nodes if node.op in operations for each in node.args[operations[node.op]]])


def _in_domain(objective: Objective, feasible: FeasibleSet, point: np.ndarray, unset: np.ndarray) -> np.ndarray:
    """`log(w * shops + (1 - w) * offices)` cannot be computed at w = 0 or 1 where a zone lacks either."""
    first, second = slice(0, 1), slice(1, 2)
    restricted = {"log": first, "sqrt": first, "power": first, "boxcox": first, "divide": second}
    moving = unset & _inside(objective.model, restricted) & (feasible.lower < feasible.upper)
    if not moving.any() or is_usable(*objective.at(point, Variant.FEW_DRAWS)):
        return point
    with np.errstate(invalid="ignore"):
        width = feasible.upper - feasible.lower
        for trial in _DOMAIN_TRIALS:
            values = np.where(np.isfinite(width) & (0 < trial < 1), feasible.lower + trial * width, trial)
            candidate = feasible.nearest(np.where(moving, values, point))
            if is_usable(*objective.at(candidate, Variant.FEW_DRAWS)):
                return candidate
    return point


def _with_scaled_factors(
    objective: Objective, feasible: FeasibleSet, point: np.ndarray, unset: np.ndarray
) -> np.ndarray:
    """Sizes the factors of products, and means of lognormals, so that each moves the utilities by about 1.

    Neither 0 times a value of time nor exp(0) times a cost in cents is a start. All are switched off first. Those
    that then have an effect are the outermost, and sizing them gives the next ones an effect to be sized by.
    """
    model, scaling = objective.model, Scaling(objective.model)
    powers, factors = scaling.log_scales * unset, np.zeros(len(point), bool)
    for product in scaling.products:
        if product.factor is not None:
            factors[product.factor] = unset[product.factor] and point[product.factor] == 0
    waiting = factors | (powers != 0)
    if not waiting.any():
        return point
    signs, deviations = np.where(feasible.upper > 0, 1.0, -1.0), unset & with_role(model, Role.DEVIATION)
    sized = np.where(deviations, 0.0, np.where(powers != 0, powers * _LOG_OF_ZERO, point))
    for _ in range(_MOST_NESTED_FACTORS):
        effects = effects_at(objective, sized)
        # Within a factor of exp(_OFF / 2) of what it would be with nothing but itself switched off.
        outermost = waiting & (effects > np.exp(_LOG_OF_ZERO * (np.abs(powers) + 0.5)))
        if outermost.any():
            effects = np.where(outermost, effects, 1.0)
            sized = np.where(outermost, np.where(factors, signs / effects, sized - powers * np.log(effects)), sized)
        else:  # they multiply nothing but coefficients that are still 0
            outermost = waiting & factors if (waiting & factors).any() else waiting
            sized = np.where(outermost, np.where(factors, signs, point), sized)
        if not (waiting := waiting & ~outermost).any():
            break
    return np.where(waiting | deviations, point, sized)


def generic_point(objective: Objective, seed: int = 0, size: float = 1.0) -> np.ndarray:
    """Values at which nothing is special: no coefficient 0, no lambda 1, no two classes alike, no utility large."""
    model, feasible = objective.model, FeasibleSet.of(objective.model)
    generator, point, waiting = np.random.default_rng(seed), first_point(objective), feasible.lower < feasible.upper
    lambdas, deviations = with_role(model, Role.LAMBDA), with_role(model, Role.DEVIATION)
    # The ranges here and below are free choices: they need only keep values unequal, away from 0, and moderate.
    shares = generator.uniform(0.5, 1.0, len(point))
    point = np.where(lambdas, np.clip(point, 0.5, 0.9) ** (1 + size * (1 + shares)), point)
    point = np.clip(np.where(deviations, 0.0, point), feasible.lower, feasible.upper)
    signs = np.where(deviations, 1, generator.choice([-1, 1], len(point)))
    signs = np.where(point <= feasible.lower, 1, np.where(point >= feasible.upper, -1, signs))
    coefficients = with_role(model, Role.COEFFICIENT)
    for siblings in model.sibling_positions:
        positions = [each for each in siblings if coefficients[each]]
        apart = generator.permutation(np.linspace(0.5, 2 * len(siblings) ** 0.5, len(siblings)))[: len(positions)]
        shares[positions] = (
            apart * (len(point) / len(model.class_siblings)) ** 0.5 * generator.uniform(0.9, 1.1, len(apart))
        )
    # Deviations act by their squares, so that small ones would look flat.
    spreads = used_in(model, [each for term in model.random for each in (term.deviation, *term.loadings)])
    shares[spreads] *= 3 * (len(point) / max(len(model.random), 1)) ** 0.5
    room = np.where(signs > 0, feasible.upper - point, point - feasible.lower) / 2
    # An exponent's effect is small while its term is, which must not be taken as a reason to move it far.
    slopes = np.sqrt(np.diag(objective.exponent_metric))
    furthest = generator.uniform(0.4, 0.8, len(point)) / np.where(slopes > 0, slopes, 1.0)
    room = np.where(in_exponents(model), np.minimum(room, furthest), room)
    waiting &= ~lambdas | (point <= feasible.lower) | (point >= feasible.upper)
    # A factor of a product has no effect to be measured by until the other factors have left 0.
    for turn in range(_MOST_NESTED_FACTORS):
        effects = effects_at(objective, point) * len(point) ** 0.5
        moving = waiting & (effects > 0)
        steps = np.minimum(0.5 / np.where(moving, effects, 1.0), room / np.maximum(shares, 1))
        point = point + np.where(moving, size * signs * shares * steps, 0.0)
        if turn and not moving.any():  # factors that are all 0 would wait for each other
            point = np.where(waiting & (point == 0), size * signs * shares * np.minimum(room, 1e-3), point)
        if not (waiting := waiting & ~moving).any():
            break
    return feasible.nearest(point)

"""The rank condition of normal random terms that several outcomes share, such as latent attitudes.

Such terms and the outcomes' own errors act only through the means and covariances of the indices, and an ordered
outcome shows those only up to a scale. Where all that stays the same, draws still give the log-likelihood a curvature.
"""

import copy
import math
from collections.abc import Iterator

import numpy as np

from logsum_engine.core.notices import Notice
from logsum_engine.data.cases import Cases
from logsum_engine.data.identifiers import mix, salt, uniforms
from logsum_engine.diagnostics.absorbed_terms import absorbed_notices
from logsum_engine.diagnostics.causes import unidentified
from logsum_engine.diagnostics.flatness import groups_of, null_space, unconstrained_directions
from logsum_engine.diagnostics.uses import parameters_in
from logsum_engine.estimation.first_point import generic_point
from logsum_engine.expressions.calculus import derivative
from logsum_engine.expressions.graph import ZERO, Node, leaf, leaves, substitute, walk
from logsum_engine.likelihood.objective import Objective
from logsum_engine.likelihood.partition import Partition
from logsum_engine.model.model import Model
from logsum_engine.outcomes import outcomes_of
from logsum_engine.outcomes.base import APPLIES, Outcome

_CAUSE = (
    "the outcomes' means and covariances cannot tell the random terms from each other or from an outcome's own error, "
    "as when a latent variable has too few indicators or no scale"
)


def check_latent_variables(objective: Objective, reported: set[str]) -> list[Notice]:
    model, names = objective.model, objective.model.parameter_names
    if absorbed := absorbed_notices(model, reported):
        return absorbed
    if not model.further or not _jointly_normal(model).intersection(leaves(model.further, "draw")):
        return []
    rounds = 1 + math.ceil(2 * len(names) / objective.summary.people)
    gram = np.sum(objective.partitions.map(_gram, generic_point(objective), rounds), axis=0)
    if not np.isfinite(gram).all():
        return []
    scale, count = np.sqrt(np.where(np.diag(gram) > 0, np.diag(gram), 1.0)), len(names)
    held = parameters_in(*model.membership, *(node for each in outcomes_of(model) for node in _unmeasured(each)))
    own = unconstrained_directions(model, scale[:count], [at for at, name in enumerate(names) if name not in held])
    rescalings = np.eye(len(gram))[:, count:][:, np.diag(gram)[count:] > 0]
    free = np.hstack([np.pad(own, ((0, len(gram) - count), (0, 0))), rescalings])
    flat = np.linalg.qr(null_space(gram / scale / scale[:, None], free)[:count])[0]
    groups = [group for group in groups_of(flat) if not {names[at] for at in group} <= reported]
    if not groups:
        return []
    involved = [names[at] for at in sorted({at for group in groups for at in group})]
    remedy = (
        "Give each latent variable three indicators and `sd: 1`, keep one indicator for each latent variable alone, "
        f"or fix {'a loading' if len(groups) == 1 else f'{len(groups)} loadings'}"
    )
    return [unidentified(involved, _CAUSE, remedy)]


def _jointly_normal(model: Model) -> set[int]:
    """The terms in which the indices are normal, given the data, the class and all other terms."""
    others = [node for each in model.outcomes for node in (*each.nesting, *each.auxiliary.values())]
    for node in walk(model.indices, lambda node: not node.is_data):
        if node.op in ("divide", "where"):
            others.append(node.args[node.op == "divide"])
        elif node.op not in ("add", "negate", "multiply") or (
            node.op == "multiply" and all(leaves([each], "draw") for each in node.args)
        ):
            others += node.args
    normal = {at for at, term in enumerate(model.random) if term.distribution == "normal"}
    return normal - set(leaves(others, "draw"))


def _given_the_rest(cases: Cases) -> Cases:
    """Each person's class and other terms become data. What changes nothing given those changes nothing at all."""
    model, people, values = cases.model, (cases.people or cases.ids).keys, {}
    for at in set(range(len(model.random))) - _jointly_normal(model):
        keys = cases.ids.keys if model.random[at].per_case else people
        values[leaf("draw", at)] = 2 * uniforms(mix(keys ^ salt(3, at))) - 1  # inside every distribution's range
    classes = np.floor(uniforms(mix(people ^ salt(4))) * len(model.membership))
    values |= {leaf("class", at): (classes == at) * 1.0 for at in range(len(model.membership))}
    stand_ins = {node: leaf("given", (node.op, node.value)) for node in values}
    changed = copy.copy(cases.with_given({stand_ins[node]: each for node, each in values.items()}))
    changed.model = model.mapped(lambda node: substitute(node, stand_ins))
    return changed


def _loadings(index: Node) -> Iterator[tuple[int, Node]]:
    return ((term, derivative(index, leaf("draw", term))) for term in leaves([index], "draw"))


def _unmeasured(outcome: Outcome) -> list[Node]:
    """What shapes it beyond the two moments. Parameters there are taken as identified."""
    return [*outcome.nesting, *(outcome.auxiliary.values() if outcome.error_variance is None else ())]


class _Slopes:
    """Gives an expression's values in row 0, and then its slope in each parameter and each outcome's scale."""

    def __init__(self, cases: Cases, point: np.ndarray) -> None:
        model = cases.model
        self._cases, self._values = cases, dict(zip(model.parameter_names, point, strict=True))
        self._row = {name: row for row, name in enumerate(model.parameter_names, 1)}
        self._central = {leaf("draw", term): ZERO for term in range(len(model.random))}

    def of(self, node: Node, alternative: int | None, position: int, power: int = 1) -> dict[int, np.ndarray]:
        """The expression grows with this `power` of the scale of the outcome at `position`."""
        node, outcome = substitute(node, self._central), outcomes_of(self._cases.model)[position]
        nodes = {self._row[name]: derivative(node, leaf("parameter", name)) for name in leaves([node], "parameter")}
        found = {
            row: np.nan_to_num(self._cases.values(each, alternative, self._values), posinf=0, neginf=0)
            for row, each in (nodes | {0: node}).items()
        }
        if outcome.is_discrete and outcome.error_variance is not None:
            found[1 + len(self._row) + position] = power * found[0]
        return found


def _gram(partition: Partition, point: np.ndarray, rounds: int) -> np.ndarray:
    """Random sums of each person's indices stand for them all. This is the outer product of their moments' slopes."""
    cases = _given_the_rest(partition.prepare().cases)
    model, people, slopes = cases.model, (cases.people or cases.ids), _Slopes(cases, point)
    size = 1 + len(point) + len(model.outcomes)
    means, covariances = np.zeros((2, size, rounds, len(people.labels)))
    units = [cases.ids if term.per_case else people for term in model.random]
    loadings = [np.zeros((size, 2, rounds, len(each.labels))) for each in units]

    def add(sums: np.ndarray, codes: np.ndarray, weights: np.ndarray, rows: dict[int, np.ndarray]) -> None:
        for row, values in rows.items():
            for at in np.ndindex(weights.shape[:-1]):
                sums[row][at] += np.bincount(codes, weights[at] * values, sums.shape[-1])

    for position, outcome in enumerate(outcomes_of(model)):
        counts = (cases.weights > 0) * (cases.values(outcome.given(APPLIES)) if outcome.name else 1.0)
        for at, location in enumerate(outcome.locations):
            weights = _weights(cases, rounds, 0, position, at) * counts
            add(means, people.codes, weights, slopes.of(location, None if outcome.name else at, position))
        for at, index in enumerate(outcome.indices):
            pair = np.array([_weights(cases, rounds, side, position, at) for side in (1, 2)]) * counts
            for term, loading in _loadings(index):
                add(loadings[term], units[term].codes, pair, slopes.of(loading, None if outcome.name else at, position))
            if (variance := outcome.error_variance) is not None:
                add(covariances, people.codes, pair[0] * pair[1], slopes.of(variance, None, position, power=2))
    for random, sums in zip(model.random, loadings, strict=True):
        products = sums[:, 0] * sums[0, 1] + sums[:, 1] * sums[0, 0]
        if random.per_case:
            np.add.at(covariances.T, people.codes, products.T)
        else:
            covariances += products
    features = np.hstack([means.reshape(size, -1), covariances.reshape(size, -1)])[1:]
    return features @ features.T


def _weights(cases: Cases, rounds: int, *purpose: int) -> np.ndarray:
    """[round, case], from the ids alone."""
    return np.array([uniforms(mix(cases.ids.keys ^ salt(*purpose, each))) for each in range(rounds)]) - 0.5

"""Terms that nothing estimated multiplies. Such an offset may be meant, so a test tells whether it is an error."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from logsum_engine.core.monitor import Monitor
from logsum_engine.core.notices import Notice, listing
from logsum_engine.diagnostics.uses import parameters_in
from logsum_engine.estimation.feasible_set import FeasibleSet
from logsum_engine.estimation.fit import Fit
from logsum_engine.estimation.optimiser import optimise
from logsum_engine.expressions.graph import Node, Uses, leaf, leaves, make, substitute, walk
from logsum_engine.likelihood.objective import Objective
from logsum_engine.likelihood.partition import Partition
from logsum_engine.likelihood.sample import Sample
from logsum_engine.model.equations import Role
from logsum_engine.model.inputs import quantities_in
from logsum_engine.model.model import Model, Parameter
from logsum_engine.model.spec import Placeholders

_DECISIVE_GAIN = 7.6  # in log-likelihood: chance gives one coefficient as much once in 10,000 fits
_PLAUSIBLE = 2 / 3, 3 / 2  # real data reject a meant coefficient of 1 too, but put it about here
_MOST_TESTED = 20  # each is a further parameter, and a model with more offsets means them
_PENALTIES = {10.0**digits - 1 for digits in range(3, 10)}  # nines alone: a round number may be a toll or a unit

Tested = tuple[dict[Node, list[Node]], ...]  # for each coefficient: the sums that would hold it, with its terms there


def offset_of(model: Model, utility: Node) -> Node:
    """The terms of a utility that are the same whatever is estimated or drawn."""
    fixed = {each.name for each in model.parameters if each.fixed}

    def is_known(term: Node) -> bool:
        return term.is_data or (bool(fixed) and not term.uses & Uses.MIXING and parameters_in(term) <= fixed)

    return make("add", *filter(is_known, _summands(utility)))


def scaled_penalties(model: Model) -> list[tuple[int, Node]]:
    """Terms such as `999 * no_licence` that something estimated multiplies, each with its utility's index.

    One case that defies such a penalty shrinks the multiplier until that case's probability looks ordinary.
    """
    if _PENALTIES.isdisjoint(map(abs, leaves(model.utilities, "number"))):
        return []
    return [
        (index, node)
        for index, utility in enumerate(model.utilities)
        for node in walk(term for term in _summands(utility) if not (term.is_data and model.scale.is_data))
        if node.op in ("multiply", "where") and node.is_data
        if any(each.op == "number" and abs(each.value) in _PENALTIES for each in node.args)
    ]


def is_penalty(values: np.ndarray) -> np.ndarray:
    return np.isin(np.abs(values), list(_PENALTIES))


def forgotten_coefficients(objective: Objective, fit: Fit, monitor: Monitor) -> list[Notice]:
    """Gives each bare term a coefficient, and names those that then move far from 1."""
    model, count = objective.model, len(fit.point)
    if not (tested := _bare_terms(model)):
        return []
    extended = _with_coefficients(model, tested)
    freed = Objective(extended, objective.partitions, _Freed(), objective.summary)
    freed.exponent_metric = np.pad(objective.exponent_metric, (0, len(tested)))
    start = np.append(fit.point, np.ones(len(tested)))
    feasible = FeasibleSet.of(extended)
    optimum = optimise(freed, feasible, start, monitor, key="offsets", tolerance=0.01, most_iterations=100)
    decisive = _DECISIVE_GAIN * (objective.weight_scale if model.spec.data.frequency_weights else 1.0)
    if not (gain := optimum.loglik - fit.loglik) > decisive:
        return []
    losses = optimum.loglik - freed.at_many(np.where(np.eye(len(start), dtype=bool)[count:], 1.0, optimum.point))[0]
    forgotten = [
        (listing(quantities_in([term for terms in sums.values() for term in terms]), 4), value)
        for sums, value, loss in zip(tested, optimum.point[count:], losses, strict=True)
        if loss > decisive and not _PLAUSIBLE[0] < value < _PLAUSIBLE[1]
    ]
    if not forgotten:
        return []
    which = "; ".join(
        f"term in {columns} has no coefficient, and the data would multiply it by {value:.2g}"
        for columns, value in forgotten
    )
    message = (
        f"The {which}. That raises the log-likelihood by {gain / objective.weight_scale:,.1f}. "
        "Multiply the term by a parameter, and make that one `fixed` at 1 if an offset is meant."
    )
    return [Notice("forgotten_coefficient", message)]


@dataclass(frozen=True)
class _Freed:
    """The sample under the model with the further coefficients."""

    def sample_of(self, partition: Partition) -> Sample:
        return Sample(partition.prepare().cases, _with_coefficients(partition.model, _bare_terms(partition.model)))


def _summands(node: Node) -> list[Node]:
    if node.op == "negate" and node.args[0].op == "add":
        return [make("negate", term) for term in _summands(node.args[0])]
    return [term for each in node.args for term in _summands(each)] if node.op == "add" else [node]


def _is_deliberate(term: Node) -> bool:
    """A number stands for the coefficient, and a logarithm is a size or a correction for sampling."""
    if term.op in ("negate", "divide"):
        return _is_deliberate(term.args[0])
    if term.op == "multiply":
        return any(map(_is_deliberate, term.args))
    if term.op == "where":
        return all(map(_is_deliberate, term.args[1:]))
    return term.op == "log" or not term.has_data


def _sums(model: Model) -> Iterator[tuple[Node, Placeholders]]:
    for outcome in model.outcomes:  # one without labels has units of its own, in which an offset is natural
        pairs = zip(outcome.indices, outcome.spec.choice_set.alternatives, strict=False)
        for index, alternative in dict(pairs).items() if outcome.zones else pairs:
            named = [
                pair for pair in alternative.placeholders if not outcome.zones or pair[0] != outcome.zones.dimension
            ]
            yield index, tuple(named) if outcome.has_utilities else ()
    # A mean of data alone could not be told from the same data elsewhere in a utility.
    for node in (*model.membership, *(term.mean for term in model.random if not term.mean.is_data)):
        yield node, ()


def _bare_terms(model: Model) -> Tested:
    """Terms that differ only in their alternative's name, as `cost_{alt}` does, share a coefficient."""
    found: dict[tuple[str, ...], dict[Node, list[Node]]] = {}
    for node, placeholders in _sums(model):
        for term in _summands(node):
            if term.is_data and not _is_deliberate(term) and (columns := quantities_in([term])):
                for _, level in placeholders:
                    columns = ["".join(name.rsplit(level, 1)) for name in columns]
                found.setdefault(tuple(columns), {}).setdefault(node, []).append(term)
    return tuple(found.values()) if len(found) <= _MOST_TESTED else ()


def _with_coefficients(model: Model, tested: Tested) -> Model:
    added = [Parameter(f" {index}", Role.COEFFICIENT, 1.0, -math.inf, math.inf, True) for index in range(len(tested))]
    products: dict[Node, dict[Node, Node]] = {}
    for parameter, sums in zip(added, tested, strict=True):
        for node, terms in sums.items():
            coefficient = leaf("parameter", parameter.name)
            products.setdefault(node, {}).update({term: make("multiply", coefficient, term) for term in terms})

    def freed(node: Node) -> Node:
        return make("add", *(products.get(node, {}).get(term, term) for term in _summands(node)))

    means = {term.mean: freed(term.mean) for term in model.random if term.mean in products and not term.mean.is_data}
    return replace(
        model,
        outcomes=tuple(
            replace(each, indices=tuple(substitute(freed(index), means) for index in each.indices))
            for each in model.outcomes
        ),
        membership=tuple(map(freed, model.membership)),
        parameters=(*model.parameters, *added),
    )

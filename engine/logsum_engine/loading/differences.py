"""Tells where two models give different probabilities, whatever their comments, spacing and order."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace

from logsum_engine.core.errors import InputError
from logsum_engine.core.notices import listing
from logsum_engine.expressions.graph import Node, walk
from logsum_engine.loading.binding import bind_for_prediction, bound
from logsum_engine.loading.loader import load_spec
from logsum_engine.model.equations import Equations
from logsum_engine.model.model import Model
from logsum_engine.outcomes import outcomes_of
from logsum_engine.outcomes.dependence import conditions_of, observed_nodes

_ASSOCIATIVE = ("add", "multiply", "and", "or", "min", "max")
_SYMMETRIC = ("equal", "unequal")


def differences(model: Model, text: str) -> list[str]:
    """What the model file `text` has otherwise than the model.

    How the data are read, filtered and weighted does not count. Nor do starts, bounds, draws and derived values.
    """
    if text.strip() == model.spec.text.strip():
        return []
    if model.spec.inputs:  # the other model's inputs need not be at hand, so both do without
        spec = replace(load_spec(model.spec.text), data=replace(model.spec.data, filter=None))
        model = bound(spec, model.columns, model.has_choices)
    try:
        spec = load_spec(text, "the fit's model")
        # Columns of the other model that this one does not read make the binding fail, or stand as `absent`.
        data = replace(model.spec.data, weight=None, panel=None)
        other = bind_for_prediction(replace(spec, data=data), model.columns, filter="")
    except InputError:
        return ["the columns that it reads"]
    if set(other.top.index_names) != set(model.top.index_names):
        return ["the alternatives" if model.top.has_utilities else "the equations"]
    numbers: dict[Hashable, int] = {}
    # Bound alike, since an outcome may guard its expressions by what it observes.
    own = bind_for_prediction(replace(model.spec, data=data), model.columns, filter="") if model.has_choices else model
    ours, theirs = _Meanings(own, numbers), _Meanings(other, numbers)
    found = [
        f"the {what} of {listing(names, 4)}"
        for what, by_name in ours.by_alternative.items()
        if (names := [name for name, meaning in by_name.items() if theirs.by_alternative[what][name] != meaning])
    ]
    found += [
        f"the outcome '{name}'"
        for name in theirs.further | ours.further
        if ours.further.get(name) != theirs.further.get(name)
    ]
    if model.has_choices:
        before = {each.name: _form(observed_nodes(each, other)) for each in outcomes_of(other)[1:]}
        found += [
            f"what the outcome '{each.name}' observes"
            for each in outcomes_of(model)[1:]
            if before.get(each.name) not in (None, [], _form(observed_nodes(each, model)))
        ]
    found += [what for what, meaning in ours.shared.items() if theirs.shared.get(what) != meaning]
    if (model.is_long or model.has_choices) and _codes(model) != _codes(other):
        found.append("the codes of the alternatives")
    if model.has_choices and model.is_mixture and (model.spec.data.panel is None) != (spec.data.panel is None):
        found.append("`panel`")
    bounds = {each.name: (each.lower, each.upper) for each in other.parameters}
    moved = [
        each.name
        for each in model.parameters
        if each.fixed and bounds.get(each.name) not in (None, (each.lower, each.upper))
    ]
    return found + [f"the fixed value of {listing(moved, 4)}"] * bool(moved)


def _form(nodes: Sequence[Node]) -> list[str]:
    """What is done to columns, whatever they are called: `log(hour)` differs from `hour`, and `time` does not."""
    return sorted(
        {"column" if each.op in ("column", "absent") else f"{each.op} {each.value}" for each in walk(list(nodes))}
    )


def _codes(model: Model) -> object:
    return model.spec.choice_set.codes, model.spec.choice_set.dimensions


class _Meanings:
    """Numbers each part of a model, so that parts which differ only in order have one number in `numbers`."""

    def __init__(self, model: Model, numbers: dict[Hashable, int]) -> None:
        self._model, self._numbers = model, numbers
        self._of: dict[Node, int] = {}
        self._operands: dict[Node, Counter[int]] = {}
        for node in walk(
            [*model.expressions, *(node for each in model.outcomes for node in (*each.available, *conditions_of(each)))]
        ):
            self._of[node] = self._number(self._key(node))
        utilities = {name: self._of[node] for name, node in zip(model.top.index_names, model.utilities, strict=True)}
        available = {name: self._of[node] for name, node in zip(model.alternatives, model.available, strict=True)}
        self.by_alternative = {model.top.index_noun: utilities, "availability": available}
        self.shared = {
            "the scale": self._of[model.scale],
            "the second equation's `when`": [self._of[node] for node in conditions_of(model.top)],
            "the nests": self._network(model.top),
            "class membership": dict(zip(model.classes, map(self._of.get, model.membership), strict=True)),
            **{name: self._of[node] for name, node in model.top.auxiliary.items()},
        }
        self.further = {each.name: self._outcome(each) for each in model.outcomes[1:]}

    def _outcome(self, outcome: Equations) -> object:
        named: list[tuple[Hashable, Node]] = [
            *zip(outcome.index_names, outcome.indices, strict=False),
            *outcome.auxiliary.items(),
        ]
        named += [((name, "available"), node) for name, node in zip(outcome.labels, outcome.available, strict=False)]
        # Settings such as a link are plain fields of the kind's own spec.
        settings = {key: value for key, value in vars(outcome.spec).items() if isinstance(value, str | bool)}
        settings["when"] = outcome.spec.when is not None
        labels = set(outcome.labels) if outcome.has_utilities else outcome.labels
        rest = *outcome.indices[len(outcome.index_names) :], outcome.scale, *conditions_of(outcome)
        unnamed = [self._of[node] for node in rest]
        return settings, labels, {name: self._of[node] for name, node in named}, unnamed, self._network(outcome)

    def _number(self, key: Hashable) -> int:
        return self._numbers.setdefault(key, len(self._numbers))

    def _key(self, node: Node) -> Hashable:
        model = self._model
        if node.op in _ASSOCIATIVE:
            operands = self._operands[node] = Counter()
            for each in node.args:
                operands.update(self._operands[each] if each.op == node.op else [self._of[each]])
            return node.op, frozenset(operands.items())
        if node.op == "draw":
            term = model.random[node.value]
            return node.op, term.name, term.distribution, term.per_case
        if node.op in ("class", "outcome"):
            return node.op, (model.classes if node.op == "class" else model.top.index_names)[node.value]
        arguments = [self._of[each] for each in node.args]
        # The value of `absent` is a refusal, which names a line of the file.
        value = None if node.op == "absent" else node.value
        return node.op, value, *(sorted(arguments) if node.op in _SYMMETRIC else arguments)

    def _network(self, outcome: Equations) -> Hashable:
        """By what each nest holds, and not by its name."""
        nodes: list[Hashable] = list(outcome.labels)
        for nest in outcome.nests:
            members = Counter((nodes[each.node], self._of[each.allocation]) for each in nest.members)
            nodes.append(self._number(("nest", self._of[nest.lambda_], frozenset(members.items()))))
        return nodes[-1] if outcome.nests else None

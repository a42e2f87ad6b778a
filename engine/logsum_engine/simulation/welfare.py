"""Turns logsums into money, and says when that must not be done."""

import itertools
from collections.abc import Sequence

import numpy as np

from logsum_engine.core.errors import suggestion
from logsum_engine.core.notices import Notice, listing
from logsum_engine.data.cases import Cases
from logsum_engine.data.needs import data_parts
from logsum_engine.expressions.document import Place
from logsum_engine.expressions.graph import Node, leaves, make
from logsum_engine.expressions.syntax import parse
from logsum_engine.likelihood.predictor import Predictor
from logsum_engine.likelihood.sample import Sample
from logsum_engine.model.distributions import BOUNDED
from logsum_engine.model.model import Model
from logsum_engine.model.scope import Scope
from logsum_engine.outcomes import outcomes_of
from logsum_engine.outcomes.dependence import columns_read
from logsum_engine.simulation.formulas import Formula, is_random, mixtures_at
from logsum_engine.simulation.scenarios import Scenario

_MOST_CORNERS = 64  # all those of six random terms; their number doubles with each term
_FAR_TAIL = 8.0  # of a standard normal: a draw lies beyond it about once in 1e15


def bind_money(text: str, model: Model, columns: Sequence[str]) -> Node:
    place = Place("the marginal utility of money", 1)
    derived = {name: node for name, node in model.derived.items() if name not in columns}
    node = Scope(model.spec, columns, derived).number(parse(text, place))
    for name in leaves([node], "parameter"):
        if name not in model.parameter_names:
            hint = suggestion(name, model.parameter_names) or " Use the cost coefficient, as in -b_cost."
            place.refuse(f"the model has no parameter '{name}'.{hint}", "unknown_name")
    return node


def money_range(cases: Cases, money: Node, point: np.ndarray) -> tuple[float, float]:
    """The lowest and highest value over cases, classes and the far ends of the random terms. NaN if one is blank."""
    model = cases.model
    formula = Formula(cases, money, dict(zip(model.parameter_names, point, strict=True)))
    terms = leaves([money], "draw")
    ends = [1.0 if model.random[term].distribution in BOUNDED else _FAR_TAIL for term in terms]
    corners = itertools.islice(itertools.product(*((-end, end) for end in ends)), _MOST_CORNERS)
    extremes = []
    for mixture in mixtures_at(model, (dict(zip(terms, corner, strict=True)) for corner in corners)):
        value = formula.at(slice(None), mixture)
        extremes += [np.min(value, initial=np.inf), np.max(value, initial=-np.inf)]
    return float(np.min(extremes[::2])), float(np.max(extremes[1::2]))


class MoneyMetric:
    """Each case's logsum over its marginal utility of money, divided before draws and classes are averaged."""

    def __init__(self, cases: Cases, money: Node) -> None:
        self._cases, self._money, model = cases, money, cases.model
        for part in data_parts([money]):
            cases.require_same_in_case(cases.rows.numbers(part), part, "the marginal utility of money")
        self._predictor = None
        if is_random(money):
            # The same probabilities, from utilities in money.
            utilities = tuple(make("divide", each, money) for each in model.utilities)
            priced = model.with_top(indices=utilities, scale=make("multiply", model.scale, money))
            self._predictor = Predictor(cases, Sample(cases, priced))

    def of(self, logsums: np.ndarray, point: np.ndarray) -> np.ndarray:
        """NaN unless the marginal utility of money is positive for everyone."""
        if not money_range(self._cases, self._money, point)[0] > 0:
            return np.full(len(logsums), np.nan)
        if self._predictor is not None:
            return self._predictor.probabilities_and_logsums(point)[1]
        values = dict(zip(self._cases.model.parameter_names, point, strict=True))
        return logsums / self._cases.values(self._money, None, values)


def partial_surplus_notices(model: Model, scenarios: Sequence[tuple[str, Scenario]]) -> list[Notice]:
    """The surplus is that of one top-level choice in each case. Says where a reader could take it for more."""
    messages = []
    for outcome in outcomes_of(model)[1:]:
        read = set(columns_read(outcome))
        if names := [name for name, each in scenarios if any(change.column in read for change in each.changes)]:
            messages.append(
                f"Consumer surplus is that of the top-level choice alone. It leaves out the effect of "
                f"{listing(map(repr, dict.fromkeys(names)))} on the outcome '{outcome.name}'."
            )
    if model.spec.data.counts is not None and model.spec.data.weight is None:
        messages.append(
            "Consumer surplus is that of a single choice in each case, whatever its counts. For that of all the "
            "choices, give each case's total as `weight`."
        )
    return [Notice("partial_surplus", each) for each in messages]


def _must_stay(model: Model, money: Node) -> dict[str, list[Node]]:
    return {
        "the scale": [model.scale],
        "a lambda": [nest.lambda_ for nest in model.nests],
        "an allocation": [member.allocation for nest in model.nests for member in nest.members],
        "class membership": list(model.membership),
        "the marginal utility of money": [money],
    }


def surplus_obstacles(base: Cases, changed: Cases, money: Node) -> list[str]:
    """What a scenario changes that must stay as it is if two logsums are to be compared."""

    def differs(part: Node) -> bool:
        # A scenario may compute the same value in another way, so rounding is no change.
        return not np.allclose(base.values(part), changed.values(part), rtol=1e-12, atol=0, equal_nan=True)

    return [what for what, nodes in _must_stay(base.model, money).items() if any(map(differs, data_parts(nodes)))]

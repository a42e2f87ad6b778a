"""Multiple discrete-continuous extreme value (Bhat 2008): which goods a case consumes, and how much of each.

For the M goods consumed, with f = (1 - alpha) / (x + gamma) and V = utility + (alpha - 1) log(x / gamma + 1) - log p,

    (M - 1)! / sigma ** (M - 1) * prod(f) * sum(p / f) * prod(exp(V / sigma)) / sum_all(exp(V / sigma)) ** M

The outside good has f = (1 - alpha) / x and V = utility + (alpha - 1) log x - log p.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Self

import numpy as np

from logsum_engine.core.errors import ModelError
from logsum_engine.core.notices import Notice, listing
from logsum_engine.data.cases import Cases
from logsum_engine.data.faults import columns_of, unusable
from logsum_engine.data.needs import refuse_gaps
from logsum_engine.data.summary import Summary
from logsum_engine.expressions.document import Entry, Place
from logsum_engine.expressions.graph import ONE, ZERO, Node, leaves, make, number, subtract, walk
from logsum_engine.model.equations import Default
from logsum_engine.model.scope import Scope
from logsum_engine.model.spec import DataSpec
from logsum_engine.outcomes.base import Kernels, Outcome, Values, Written
from logsum_engine.outcomes.choice import Choice
from logsum_engine.outcomes.emitter import Emitter
from logsum_engine.outcomes.mdcev_forecast import Market, drawn_quantities, expected_log_slopes, expected_quantities
from logsum_engine.outcomes.mdcev_spec import CHOICE_KEYS, ByGood, MdcevSpec, read_mdcev
from logsum_engine.outcomes.references import References

_SIGMA, _BUDGET, _SPENT, _ORDERS = "sigma", "the budget", "spent", "log orders"
_LARGEST_ALPHA = 1 - 1e-6  # at 1 there is no satiation, and the density is 0
_BUDGET_ROUNDING = 0.01  # of the budget: quantities and prices are rounded, but a good left out shows as more
_NEVER = number(-1e30)  # below any utility


@dataclass(frozen=True)
class Mdcev(Outcome):
    spec: MdcevSpec

    kind = "mdcev"
    required_keys = ("alternatives", "quantity", "gamma")
    keys = (*CHOICE_KEYS, "outside", "quantity", "price", "gamma", "alpha", "sigma", "budget")
    is_discrete = False

    # The model file

    @classmethod
    def read(cls, name: str, keys: dict[str, Entry], place: Place) -> MdcevSpec:
        return read_mdcev(name, cls.kind, keys, place)

    @classmethod
    def bind(cls, spec: MdcevSpec, scope: Scope, data: DataSpec, observed: bool) -> Self:
        choice, goods = Choice.bind(spec.choice, scope, DataSpec(spec.place), True), spec.choice_set.alternatives

        def if_available(good: int, node: Node, otherwise: Node) -> Node:
            """So that an unavailable good needs no values."""
            test = choice.available[good]
            return make("where", test, node, otherwise) if test is not ONE and node.has_data else node

        auxiliary = {_SIGMA: ONE if spec.sigma is None else scope.number(spec.sigma)}
        parts: tuple[tuple[str, ByGood, Node], ...] = (
            ("price", spec.price, ONE),
            ("gamma", spec.gamma, ONE),
            ("alpha", spec.alpha, ZERO),
        )
        for key, given, default in parts:
            resolve = scope.data if key == "price" else scope.number
            for at, good in enumerate(goods):
                node = resolve(given[at], good.meanings) if at in given else default
                auxiliary[_part(key, good.name)] = if_available(at, node, default)
        if spec.budget is not None:
            auxiliary[_BUDGET] = scope.data(spec.budget)
        utilities = tuple(if_available(at, node, ZERO) for at, node in enumerate(choice.indices))
        quantities = _quantities(spec, scope, observed) if observed or spec.budget is None else ()
        return cls(spec, utilities, choice.available, auxiliary=auxiliary, observed=quantities)

    @property
    def index_names(self) -> tuple[str, ...]:
        return self.labels

    def by_good(self, key: str) -> list[Node]:
        """The prices, gammas or alphas. The outside good's gamma is 1."""
        return [self.auxiliary[_part(key, name)] for name in self.labels]

    # The parameters

    def defaults(self) -> Iterable[tuple[Node, Default]]:
        for node in (*self.by_good("gamma"), self.auxiliary[_SIGMA]):
            yield node, Default(start=1.0, lower=0.0)
        for node in self.by_good("alpha"):
            yield node, Default(upper=_LARGEST_ALPHA)

    def starts(self, tally: np.ndarray) -> dict[str, float]:
        """Each gamma is a typical quantity of its good, and the constants make up for the units of the data."""
        offered, consumed, log_quantities, log_prices = tally[:-1].reshape(4, -1)
        sizes = log_quantities / np.where(consumed > 0, consumed, 1)
        levels = np.log((consumed + 0.5) / (offered - consumed + 0.5)) + log_prices / np.where(offered > 0, offered, 1)
        if (outside := self.spec.outside) is not None:
            levels[outside] = sizes[outside] + log_prices[outside] / (offered[outside] or 1)
        starts = {}
        if (base := self.spec.base) is not None:
            starts = dict(zip(self.spec.constants, np.delete(levels - levels[base], base).tolist(), strict=True))
        for good in np.flatnonzero(consumed):
            starts |= _starts_of_size(self.by_good("gamma")[good], float(sizes[good]))
        return starts

    def is_log_concave(self, fixed: dict[str, float]) -> bool:
        return True

    # The data

    def premises(self, cases: Cases, applies: np.ndarray) -> Values:
        """What was spent is settled before any scenario changes a price."""
        available = self._availability(cases, applies)
        refuse_gaps(cases, f"the outcome '{self.name}'", list(self.auxiliary.values()), applies)
        for name, node, at in zip(self.labels, self.by_good("price"), available, strict=True):
            problem = f"the price of {name} ({columns_of(node)}) is not positive"
            self._refuse(cases, at & ~(cases.values(node) > 0), problem, "Correct it", "bad_price")
        if _BUDGET not in self.auxiliary:
            return {_SPENT: self._spending(cases, self._read_quantities(cases, applies))}
        budget = self.auxiliary[_BUDGET]
        problem = f"the budget ({columns_of(budget)}) is not positive"
        self._refuse(cases, applies & ~(cases.values(budget) > 0), problem, "Correct it", "bad_budget")
        return {}

    def observe(self, cases: Cases, applies: np.ndarray) -> Values:
        quantities = self._read_quantities(cases, applies)
        if (node := self.auxiliary.get(_BUDGET)) is not None:
            spent, budget = self._spending(cases, quantities), cases.values(node)
            problem = f"the quantities times their prices do not add up to the budget ({columns_of(node)})"
            remedy = "List every good, with the rest of the budget as an outside good, or remove `budget`"
            missed = applies & (np.abs(spent - budget) > _BUDGET_ROUNDING * budget)
            self._refuse(cases, missed, problem, remedy, "bad_budget")
        return self._values(quantities)

    def _availability(self, cases: Cases, applies: np.ndarray) -> np.ndarray:
        """[good, case]."""
        available = np.array([self.needed_values(cases, node, applies) != 0 for node in self.available])
        if (outside := self.spec.outside) is not None:
            problem = f"the outside good {self.labels[outside]} ({columns_of(self.available[outside])}) is unavailable"
            remedy = "An outside good is always consumed: correct `available`, or remove `outside`"
            self._refuse(cases, applies & ~available[outside], problem, remedy, "chosen_unavailable")
        return available

    def _read_quantities(self, cases: Cases, applies: np.ndarray) -> np.ndarray:
        """[good, case]. That of an unavailable good may be blank."""
        quantities = []
        for good, (node, available) in enumerate(zip(self.observed, self._availability(cases, applies), strict=True)):
            values = self.needed_values(cases, node, available | (applies & ~unusable(cases.values(node))))
            what = f"the quantity of {self.labels[good]} ({columns_of(node)})"
            self._refuse(cases, values < 0, f"{what} is negative", "Correct the data", "negative_quantity")
            problem, remedy = f"{what} is above 0 although the good is unavailable", "Correct `available` or the data"
            self._refuse(cases, (values > 0) & ~available, problem, remedy, "chosen_unavailable")
            if good == self.spec.outside:
                remedy = "An outside good is always consumed: correct the data, or remove `outside`"
                self._refuse(cases, applies & (values == 0), f"{what} is 0", remedy, "no_outside_good")
            quantities.append(values)
        problem = f"every quantity ({columns_of(make('add', *self.observed))}) is 0"
        remedy = "Add an outside good for the rest of the budget, or leave these cases out with `when`"
        self._refuse(cases, applies & ~np.any(quantities, axis=0), problem, remedy, "none_chosen")
        return np.array(quantities)

    def _refuse(self, cases: Cases, at: np.ndarray, problem: str, remedy: str, code: str) -> None:
        if at.any():
            cases.refuse(at, f"in the outcome '{self.name}', {problem} in {{cases}}", remedy, code)

    def _spending(self, cases: Cases, quantities: np.ndarray) -> np.ndarray:
        prices = np.array([cases.values(node) for node in self.by_good("price")])
        return (np.where(quantities > 0, prices, 0) * quantities).sum(axis=0)

    def _values(self, quantities: np.ndarray) -> Values:
        log_orders = np.array([math.lgamma(max(count, 1)) for count in range(len(quantities) + 1)])  # of (M - 1)!
        values = {_part("quantity", name): each for name, each in zip(self.labels, quantities, strict=True)}
        return values | {_ORDERS: log_orders[(quantities > 0).sum(axis=0)]}

    @property
    def _quantities(self) -> list[Node]:
        return [self.given(_part("quantity", name)) for name in self.labels]

    def tally(self, cases: Cases, weights: np.ndarray) -> np.ndarray:
        """By good: the weights of having it and of consuming it, its log quantities and log prices. Then the null."""
        quantities = np.array([cases.values(node) for node in self._quantities])
        available = np.array([cases.values(node) != 0 for node in self.available]) & (weights > 0)
        log_prices = np.log(np.where(available, [cases.values(node) for node in self.by_good("price")], 1))
        consumed, has_outside = quantities > 0, self.spec.outside is not None
        optional = np.maximum(available.sum(axis=0) - has_outside, not has_outside)
        log_sets = optional * math.log(2) + (0 if has_outside else np.log1p(-(0.5**optional)))
        log_budgets = np.log(np.where(weights > 0, self._spending(cases, quantities), 1))
        null = cases.values(self.given(_ORDERS)) - log_sets - (consumed.sum(axis=0) - 1) * log_budgets
        null += (consumed * log_prices).sum(axis=0)
        return np.vstack([available, consumed, np.log(np.where(consumed, quantities, 1)), log_prices, null]) @ weights

    def references(self, summary: Summary) -> References:
        null_model = "every set of goods, and every split of the budget within it, equally likely"
        return References(null_model, summary.counted[self.name], float(summary.tallies[self.name][-1]), math.nan, 0)

    # The usual mistakes

    def sample_notices(self, tally: np.ndarray) -> list[Notice]:
        consumed = tally[:-1].reshape(4, -1)[1]
        unconsumed = [name for name, weight in zip(self.labels, consumed, strict=True) if not weight]
        message = (
            f"No case consumes {listing(unconsumed)} in the outcome '{self.name}'. A constant of such a good has no "
            "finite estimate, and its gamma and alpha have none at all. Remove the good, or merge it with another."
        )
        return [Notice("never_chosen", message)] if unconsumed else []

    def binding_notices(self, scope: Scope) -> list[Notice]:
        gammas, alphas = (self._own_parameters(key, scope) for key in ("gamma", "alpha"))
        both = [good for good in self.spec.inside if gammas[good] and alphas[good]]
        message = (
            f"Both gamma and alpha are free for {listing(self.labels[good] for good in both)} in the outcome "
            f"'{self.name}'. Both set how fast a good satiates, so that data can seldom tell them apart. Fix one of "
            "the two, or give all goods one alpha."
        )
        names = tuple(name for good in both for name in (*gammas[good], *alphas[good]))
        return [Notice("gamma_and_alpha", message, names)] if both else []

    def _own_parameters(self, key: str, scope: Scope) -> list[list[str]]:
        """For each good, the free parameters of its gamma or alpha that no other good has there."""
        held = [
            [
                name
                for name in leaves([node], "parameter")
                if (declared := scope.declaration(name)) and not declared.fixed
            ]
            for node in self.by_good(key)
        ]
        return [[name for name in names if sum(name in others for others in held) == 1] for names in held]

    def why_unidentified(self, names: Sequence[str]) -> tuple[str, str] | None:
        def among(*nodes: Node) -> list[str]:
            return [name for name in names if name in leaves(nodes, "parameter")]

        if (sigmas := among(self.auxiliary[_SIGMA])) and among(*self.by_good("alpha")):
            return (
                "where prices do not vary, sigma only rescales the utilities and 1 - alpha",
                f"Fix {sigmas[0]} at 1, or fix an alpha",
            )
        if len(among(*self.by_good("gamma"), *self.by_good("alpha"))) == len(names):
            return (
                "no quantity in this sample tells how fast that good satiates",
                "Check that some cases consume it, and some with another good, or fix the parameter",
            )
        if len(among(*self.indices)) == len(names) and all(set(names) & set(among(each)) for each in self.indices):
            return (
                "such terms are in every good's utility, but only differences between the goods count",
                "Leave them out of one good's utility, such as the outside good's",
            )
        return None

    # The likelihood

    def compile(self, emitter: Emitter) -> None:
        sigma, log_sigma = self.auxiliary[_SIGMA], make("log", self.auxiliary[_SIGMA])
        prices, gammas, alphas = map(self.by_good, ("price", "gamma", "alpha"))
        scaled, own, reciprocals, flags, outputs = [], [], [], [], [log_sigma]
        for good, quantity in enumerate(self._quantities):
            is_outside, consumed = good == self.spec.outside, make("less", ZERO, quantity)
            translated = quantity if is_outside else make("add", quantity, gammas[good])
            satiation = ONE if alphas[good] is ZERO else subtract(ONE, alphas[good])
            log_translated, log_gamma, log_satiation = map(_log, (translated, gammas[good], satiation))
            decline = make("multiply", satiation, subtract(log_translated, log_gamma))
            marginal = subtract(self.indices[good], make("add", decline, _log(prices[good])))
            scaled.append(make("divide", marginal, sigma))
            own.append(_where(consumed, subtract(make("add", scaled[-1], log_satiation), log_translated)))
            reciprocals.append(_where(consumed, make("divide", make("multiply", prices[good], translated), satiation)))
            flags.append(consumed)
            parts = make("divide", self.indices[good], sigma), log_gamma, log_satiation
            outputs += [_where(self.available[good], each) for each in parts if not each.is_data]
        count = make("add", *flags)
        offered = [_where(test, each, _NEVER) for test, each in zip(self.available, scaled, strict=True)]
        top = reduce(lambda left, right: make("max", left, right), offered)
        log_sum = make("add", top, make("log", make("add", *(make("exp", subtract(each, top)) for each in offered))))
        above = make("add", self.given(_ORDERS), *own, make("log", make("add", *reciprocals)), log_sigma)
        log_density = subtract(above, make("multiply", count, make("add", log_sum, log_sigma)))
        outputs = [self.where_counted(each) for each in outputs if not each.is_data]
        emitter.add_density(self.where_counted(log_density), outputs, self.spec.per_person)

    # Prediction

    def predict(self, kernels: Kernels, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return expected_quantities(self._market(kernels.cases), kernels, point), np.full(len(kernels.cases), np.nan)

    def log_slopes(self, kernels: Kernels, point: np.ndarray, parameter: Node) -> np.ndarray:
        return expected_log_slopes(self._market(kernels.cases), kernels, point, parameter)

    def realised(self, cases: Cases, values: Values) -> np.ndarray:
        return np.column_stack([values[_part("quantity", name)] for name in self.labels])

    def draw(self, kernels: Kernels, point: np.ndarray, keys: np.ndarray) -> Values:
        return self._values(drawn_quantities(self._market(kernels.cases), kernels, point, keys))

    def _market(self, cases: Cases) -> Market:
        applies, budget = self.applies(cases), self.auxiliary.get(_BUDGET, self.given(_SPENT))
        nodes = [*self.indices, *self.by_good("price"), *self.by_good("gamma"), *self.by_good("alpha")]
        keys = (cases.people or cases.ids if self.spec.per_person else cases.ids).keys
        nodes += [budget, self.auxiliary[_SIGMA]]
        return Market(
            self.name, self.spec.outside, nodes, self._availability(cases, applies), np.flatnonzero(applies), keys
        )

    def written(self, cases: Cases, values: Values) -> list[Written]:
        columns = []
        for at, good in enumerate(self.spec.choice_set.alternatives):
            tree = self.spec.quantity[at].tree
            name = tree.value.replace("{alt}", good.slug) if tree.op == "name" else ""
            is_read = bool(name) and not {name, tree.value} & set(cases.model.spec.variables)
            columns.append(Written(name or f"{self.name}_{good.slug}", values[_part("quantity", good.name)], is_read))
        return columns


def _part(key: str, good: str) -> str:
    return f"the {key} of {good}"


def _log(node: Node) -> Node:
    return ZERO if node is ONE else make("log", node)


def _where(test: Node, node: Node, otherwise: Node = ZERO) -> Node:
    return node if test is ONE else make("where", test, node, otherwise)


def _quantities(spec: MdcevSpec, scope: Scope, observed: bool) -> tuple[Node, ...]:
    goods = enumerate(spec.choice_set.alternatives)
    try:
        return tuple(scope.data(spec.quantity[at], good.meanings) for at, good in goods)
    except ModelError as error:
        if observed or error.code != "unknown_name":
            raise
        remedy = "A forecast takes each case's budget from its quantities. For data without them, give `budget`."
        raise ModelError(f"{error} {remedy}", error.code) from None


def _starts_of_size(node: Node, log_size: float) -> dict[str, float]:
    """Values that bring an expression to this size, through its constants and its factors."""
    if node.op == "parameter":
        return {node.value: math.exp(log_size)}
    if node.op == "exp":
        terms = node.args[0].args if node.args[0].op == "add" else node.args
        plain = (each for each in terms if all(part.op in ("parameter", "where", "class") for part in walk([each])))
        return dict.fromkeys(leaves([next(plain, ZERO)], "parameter"), log_size)
    if node.op == "where":
        return _starts_of_size(node.args[1], log_size) | _starts_of_size(node.args[2], log_size)
    if node.op == "add" or (node.op == "multiply" and not any(each.is_data for each in node.args)):
        return next(filter(None, (_starts_of_size(each, log_size) for each in node.args)), {})
    return {}

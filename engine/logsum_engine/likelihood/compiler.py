"""Compiles a model into the tables that the kernel reads."""

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np

from logsum_engine.expressions.arithmetic import value_of
from logsum_engine.expressions.calculus import linear_form
from logsum_engine.expressions.graph import ONE, ZERO, Node, Uses, leaf, make, number, subtract
from logsum_engine.kernels import tables
from logsum_engine.kernels.tables import NONE, Distribution, Head, Network, Op, Program
from logsum_engine.likelihood.loadings import NO_LOADINGS, random_loadings
from logsum_engine.likelihood.terms import Splitter
from logsum_engine.model.model import Model

CHOSEN_COLUMN = 0
AVAILABLE = leaf("available", None)  # stands for the column of an alternative's availability

Column = tuple[Node, int | None]  # an expression of data, and in long data the alternative whose row it reads
_PRIMITIVES = {
    "multiply": Op.MULTIPLY,
    "divide": Op.DIVIDE,
    "power": Op.POWER,
    "boxcox": Op.BOXCOX,
    "min": Op.MIN,
    "max": Op.MAX,
    "less": Op.LESS,
    "equal": Op.EQUAL,
    "exp": Op.EXP,
    "log": Op.LOG,
    "log_allocation": Op.LOG_ALLOCATION,
    "sqrt": Op.SQRT,
    "floor": Op.FLOOR,
    "sin": Op.SIN,
    "cos": Op.COS,
    "normal_cdf": Op.NORMAL_CDF,
    "logistic": Op.LOGISTIC,
}
_SHAPES = {"uniform": Distribution.UNIFORM, "triangular": Distribution.TRIANGULAR}


@dataclass(frozen=True)
class Exponent:
    """The linear part of the argument of an `exp`: the sum over terms of `slopes[term] @ parameters` times a column."""

    columns: tuple[int, ...]
    slopes: np.ndarray


@dataclass(frozen=True)
class Compiled:
    program: Program
    network: Network
    columns: tuple[Column, ...]  # those after CHOSEN_COLUMN
    draws: np.ndarray
    class_rows: np.ndarray
    log_prior: int
    loadings: tuple[np.ndarray, np.ndarray]  # as `random_loadings` gives them
    extras: np.ndarray  # the rows that prediction averages: 1 / scale, then 1
    exponents: tuple[Exponent, ...]


def compile_model(model: Model) -> Compiled:
    emitter = _Emitter(model)
    outputs: list[int] = []
    leaves: list[tuple[int, int]] = []
    nests: list[tuple[int, int, int]] = []
    edges: list[tuple[int, int, int]] = []
    if model.correlation is not None:
        outputs = [emitter.row(node) for node in (*model.utilities, model.correlation)]
    else:
        for index, utility in enumerate(model.utilities):
            always = model.available[index] is ONE and not model.is_long
            row = emitter.row(make("multiply", model.scale, utility), index)
            leaves.append((row, NONE if always else emitter.column(AVAILABLE, index)))
        for nest in model.nests:
            first = len(edges)
            for member in nest.members:
                share = member.allocation
                log_share = NONE if share is ONE else emitter.row(make("log_allocation", share))
                edges.append((member.node, log_share, NONE if share.is_data else emitter.row(share)))
            nests.append((first, len(edges), NONE if nest.lambda_ is ONE else emitter.row(nest.lambda_)))
        shaping = [row for *_, row in nests + edges if row != NONE] + list(map(emitter.row, model.membership))
        outputs = list(dict.fromkeys(shaping))
    draws = [
        (emitter.row(leaf("draw", index)), _SHAPES.get(model.random[index].distribution, Distribution.NORMAL))
        for index in model.draw_order
    ]
    class_rows = [emitter.row(leaf("class", index)) for index in range(len(model.membership))]
    log_weight = make("add", _log_prior(model.membership) if model.membership else ZERO, model.tilt)
    log_prior = NONE if log_weight is ZERO else emitter.row(log_weight)
    extras = [] if model.has_choices else [emitter.row(make("divide", ONE, model.scale)), emitter.row(ONE)]
    flat = sorted(edges) == [(index, NONE, NONE) for index in range(len(leaves))]
    network = Network(np.array(leaves, tables.LEAF), np.array(nests, tables.NEST), np.array(edges, tables.EDGE), flat)
    program = emitter.program(Head.PROBIT if model.is_probit else Head.NETWORK, outputs)
    return Compiled(
        program=program,
        network=network,
        columns=tuple(emitter.columns),
        draws=np.array(draws, tables.DRAW),
        class_rows=np.array(class_rows, np.int32),
        log_prior=log_prior,
        loadings=random_loadings(program, network, [row for row, _ in draws]) if log_prior == NONE else NO_LOADINGS,
        extras=np.array(extras, np.int32),
        exponents=tuple(emitter.exponents),
    )


def _log_prior(membership: tuple[Node, ...]) -> Node:
    top = reduce(lambda left, right: make("max", left, right), membership)
    shifted = [subtract(utility, top) for utility in membership]
    own = make("add", *(make("multiply", leaf("class", index), each) for index, each in enumerate(shifted)))
    return subtract(own, make("log", make("add", *(make("exp", each) for each in shifted))))


def _in_primitives(node: Node) -> Node:
    first, second = node.args[0], node.args[-1]
    match node.op:
        case "negate":
            return make("multiply", first, number(-1))
        case "abs":
            return make("max", make("negate", first), first)
        case "at_most":
            return make("not", make("less", second, first))
        case "unequal":
            return make("not", make("equal", first, second))
        case "not":
            return make("equal", first, ZERO)
        case "and":
            return make("not", make("add", *(make("not", each) for each in node.args)))
        case "or":
            return make("not", make("and", *(make("not", each) for each in node.args)))
    raise AssertionError(node.op)


class _Emitter:
    def __init__(self, model: Model) -> None:
        self._long = model.is_long
        self._splitter = Splitter()
        self._names = model.parameter_names
        self._presets = [0.0] * len(self._names)
        self._rows: dict[Column, int] = {
            (leaf("parameter", name), None): row for row, name in enumerate(model.parameter_names)
        }
        self._sections: tuple[list[tuple[int, ...]], ...] = ([], [], [])
        self._terms: list[tuple[int, int]] = []
        self.columns: dict[Column, int] = {}
        self.exponents: list[Exponent] = []

    def column(self, node: Node, alternative: int | None) -> int:
        key = node, alternative if self._long or node is AVAILABLE else None
        return self.columns.setdefault(key, CHOSEN_COLUMN + 1 + len(self.columns))

    def row(self, node: Node, alternative: int | None = None) -> int:
        key = node, alternative if self._long and node.has_data else None
        if key not in self._rows:
            self._rows[key] = self._emit(*key)
        return self._rows[key]

    def _allocate(self, count: int = 1, preset: float = 0.0) -> int:
        self._presets += [preset] * count
        return len(self._presets) - count

    def _instruction(self, node: Node, op: Op, a: int, b: int = NONE, c: int = NONE) -> int:
        out = self._allocate(3 if op > Op.MULTIPLY else 1)
        self._sections[2 if node.has_data else 1 if node.uses & Uses.MIXING else 0].append((op, out, a, b, c))
        return out

    def _emit(self, node: Node, alternative: int | None) -> int:
        if node.op in ("draw", "class"):
            return self._allocate()
        if node.is_data and node.op != "log_allocation":
            if node.has_data:
                return self._instruction(node, Op.LOAD, self.column(node, alternative))
            return self._allocate(preset=float(value_of(node, {})))
        terms = {node: ONE} if node.op == "log_allocation" else self._splitter.terms(node)
        if terms != {node: ONE}:
            pairs = [self._term(coefficient, data, alternative) for coefficient, data in terms.items()]
            self._terms += pairs
            return self._instruction(node, Op.SUM, len(self._terms) - len(pairs), len(self._terms))
        if node.op == "where":
            test, then, otherwise = (self.row(each, alternative) for each in node.args)
            return self._instruction(node, Op.WHERE, then, otherwise, test)
        if node.op not in _PRIMITIVES:
            return self.row(_in_primitives(node), alternative)
        first, second = self.row(node.args[0], alternative), self.row(node.args[-1], alternative)
        if node.op == "exp":
            self._note_exponent(node.args[0], alternative)
        return self._instruction(node, _PRIMITIVES[node.op], first, second)

    def _note_exponent(self, argument: Node, alternative: int | None) -> None:
        columns, slopes = [], []
        for coefficient, data in self._splitter.terms(argument).items():
            form = linear_form(coefficient if data.has_data else make("multiply", coefficient, data))
            if form and form[0] and all(map(math.isfinite, form[0].values())):
                columns.append(self.column(data, alternative) if data.has_data else NONE)
                slopes.append([form[0].get(name, 0.0) for name in self._names])
        if columns:
            self.exponents.append(Exponent(tuple(columns), np.array(slopes)))

    def _term(self, coefficient: Node, data: Node, alternative: int | None) -> tuple[int, int]:
        if data.has_data:
            return self.row(coefficient, alternative), self.column(data, alternative)
        if data is ONE or not coefficient.has_data:
            return self.row(make("multiply", coefficient, data), alternative), NONE
        return self._instruction(coefficient, Op.MULTIPLY, self.row(coefficient, alternative), self.row(data)), NONE

    def program(self, head: Head, outputs: list[int]) -> Program:
        once, per_draw, per_case = self._sections
        return Program(
            instructions=np.array(once + per_draw + per_case, tables.INSTRUCTION),
            terms=np.array(self._terms, tables.TERM),
            presets=np.array(self._presets),
            parameters=len(self._names),
            per_draw=len(once),
            per_case=len(once) + len(per_draw),
            head=int(head),
            outputs=np.array(outputs, np.int32),
            chosen=CHOSEN_COLUMN,
        )

"""Turns expressions into the tables of instructions, terms, nests and edges that the kernel reads."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from logsum_engine.expressions.arithmetic import value_of
from logsum_engine.expressions.calculus import linear_form
from logsum_engine.expressions.graph import ONE, ZERO, Node, Uses, leaf, make, number
from logsum_engine.expressions.terms import Splitter
from logsum_engine.kernels import tables
from logsum_engine.kernels.tables import NONE, Kernel, Network, Op, Program
from logsum_engine.model.equations import Nest
from logsum_engine.model.model import Model
from logsum_engine.outcomes.zone_forms import ZoneSum

CHOSEN_COLUMN = 0
AVAILABLE = leaf("available", None)  # stands for the column of an alternative's availability

Column = tuple[Node, int | None]  # an expression of data, and the alternative whose row or zone it reads
_ONCE, _PER_DRAW, _PER_CASE = range(3)  # the sections of a program
_WITHOUT_SLOPES = (Op.SUM, Op.LOAD, Op.WHERE, Op.MULTIPLY)  # the others keep theirs in the two rows after their own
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
    "log_logistic_interval": Op.LOG_LOGISTIC_INTERVAL,
    "log_normal_interval": Op.LOG_NORMAL_INTERVAL,
}


@dataclass(frozen=True)
class Exponent:
    """The linear part of the argument of an `exp`: the sum over terms of `slopes[term] @ parameters` times a column."""

    columns: tuple[int, ...]
    slopes: np.ndarray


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


class Emitter:
    """A row holds one expression's value for each lane. An outcome asks for rows, and adds factors that read them."""

    def __init__(self, model: Model) -> None:
        self.is_long, self.is_observed = model.is_long, model.has_choices
        self.is_mixture, self.sampled = model.is_mixture, model.layout.sampled
        self.zone_sum: ZoneSum | None = None  # what a choice among zones leaves to the kernel of such sums
        self._splitter = Splitter()
        self._names = model.parameter_names
        self._presets = [0.0] * len(self._names)
        self._rows: dict[Column, int] = {
            (leaf("parameter", name), None): row for row, name in enumerate(model.parameter_names)
        }
        self._person_rows: dict[Column, int] = {}
        self._sections: tuple[list[tuple[int, ...]], ...] = ([], [], [])
        self._terms: list[tuple[int, int]] = []
        self.columns: dict[Column, int] = {}
        self.exponents: list[Exponent] = []
        self._factors: list[tuple[int, ...]] = []
        self._leaves: list[tuple[int, int]] = []
        self._nests: list[tuple[int, int, int]] = []
        self._edges: list[tuple[int, int, int]] = []
        self._outputs: list[int] = []
        self.person_densities: list[int] = []  # rows that are worked out once a draw, from a person's first case
        self._by_person, self._once_a_person = model.is_panel_mixture, False
        per_case = [index for index, term in enumerate(model.random) if term.per_case and model.is_panel_mixture]
        self._varies = {leaf("draw", index): True for index in per_case}  # whether a node holds a case's own draw
        self._has_case_draws = bool(per_case)

    def add_network(
        self, leaves: Sequence[tuple[int, int]], nests: Sequence[Nest], chosen: int, power: int = NONE
    ) -> None:
        """A choice. Each leaf is a row of utility and a column of availability. `chosen` and `power` are columns."""
        first_leaf, first_nest, first_edge = len(self._leaves), len(self._nests), len(self._edges)
        self._leaves += leaves
        for nest in nests:
            first = len(self._edges)
            for member in nest.members:
                share = member.allocation
                log_share = NONE if share is ONE else self.row(make("log_allocation", share))
                self._edges.append((member.node, log_share, NONE if share.is_data else self.row(share)))
            self._nests.append((first, len(self._edges), NONE if nest.lambda_ is ONE else self.row(nest.lambda_)))
        edges = self._edges[first_edge:]
        self.add_outputs(row for *_, row in self._nests[first_nest:] + edges if row != NONE)
        flat = sorted(edges) == [(index, NONE, NONE) for index in range(len(leaves))]
        kernel = Kernel.LOGIT if flat else Kernel.NETWORK
        self._factors.append((kernel, chosen, power, first_leaf, len(self._leaves), first_nest, len(self._nests)))

    def add_factor(self, kernel: Kernel, chosen: int, rows: Sequence[int]) -> None:
        """One that another kernel computes from up to four rows."""
        self.add_outputs(rows)
        self._factors.append((kernel, chosen, NONE, *rows, *[NONE] * (4 - len(rows))))

    def add_density(self, log_density: Node, outputs: Sequence[Node], per_person: bool) -> None:
        """A factor whose logarithm is an expression, so that it needs no kernel of its own.

        `outputs` are its parts in which a move of 1 matters about as much as it does in a utility.
        """
        self._once_a_person = per_person and self._by_person and not self._holds_case_draw(log_density)
        row = self.row(log_density)
        self.add_outputs([self.row(each) for each in outputs])
        if self._once_a_person:
            self.person_densities.append(row)
        else:
            self._factors.append((Kernel.DENSITY, CHOSEN_COLUMN, NONE, row, NONE, NONE, NONE))
        self._once_a_person = False

    def add_outputs(self, rows: Iterable[int]) -> None:
        """Rows, besides utilities, by whose moves the size of a parameter's effect is measured."""
        self._outputs = list(dict.fromkeys([*self._outputs, *rows]))

    def network(self) -> Network:
        leaves, nests = np.array(self._leaves, tables.LEAF), np.array(self._nests, tables.NEST)
        return Network(leaves, nests, np.array(self._edges, tables.EDGE))

    def column(self, node: Node, alternative: int | None) -> int:
        key = node, alternative if self.is_long or node.has_zone or node is AVAILABLE else None
        return self.columns.setdefault(key, CHOSEN_COLUMN + 1 + len(self.columns))

    def row(self, node: Node, alternative: int | None = None) -> int:
        key = node, alternative if (self.is_long and node.has_data) or node.has_zone else None
        rows = self._person_rows if self._once_a_person and node.has_data else self._rows
        if key not in rows:
            rows[key] = self._emit(*key)
        return rows[key]

    def _section_of(self, node: Node) -> int:
        if self._holds_case_draw(node) or (node.has_data and not self._once_a_person):
            return _PER_CASE
        return _PER_DRAW if node.has_data or node.uses & Uses.MIXING else _ONCE

    def _holds_case_draw(self, node: Node) -> bool:
        if not (self._has_case_draws and node.uses & Uses.MIXING):
            return False
        if node not in self._varies:
            self._varies[node] = any(map(self._holds_case_draw, node.args))
        return self._varies[node]

    def shared_rows(self, *also: int) -> list[int]:
        """The rows that a case's instructions and factors read, and that all of its own draws share."""
        own = {out for _, out, *_ in self._sections[_PER_CASE]}
        read = {row for row, _ in self._leaves} | {*self._outputs, *also}
        read.update(row for _, *rows in self._edges for row in rows)
        read.update(factor[3] for factor in self._factors if factor[0] == Kernel.DENSITY)
        for op, _, a, b, c in self._sections[_PER_CASE]:
            read.update([row for row, _ in self._terms[a:b]] if op == Op.SUM else [] if op == Op.LOAD else [a, b, c])
        return sorted(read - own - {NONE})

    def _allocate(self, count: int = 1, preset: float = 0.0) -> int:
        self._presets += [preset] * count
        return len(self._presets) - count

    def _instruction(self, node: Node, op: Op, a: int, b: int = NONE, c: int = NONE) -> int:
        out = self._allocate(1 if op in _WITHOUT_SLOPES else 3)
        self._sections[self._section_of(node)].append((op, out, a, b, c))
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

    def program(self) -> Program:
        once, per_draw, per_case = self._sections
        return Program(
            instructions=np.array(once + per_draw + per_case, tables.INSTRUCTION),
            terms=np.array(self._terms, tables.TERM),
            presets=np.array(self._presets),
            parameters=len(self._names),
            per_draw=len(once),
            per_case=len(once) + len(per_draw),
            factors=np.array(self._factors, tables.FACTOR),
            outputs=np.array(self._outputs, np.int32),
            sensitivity=False,
            chosen=CHOSEN_COLUMN,
        )

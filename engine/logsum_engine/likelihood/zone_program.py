"""Compiles a utility that zones share into a program with zones in the lanes.

What belongs to a case alone becomes a further parameter, which the kernel sets for each case. What depends on the zone
becomes a column, which it reads from a table. So that no table needs a row for every case, an expression of both is
left to the kernel wherever that has the operation.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from logsum_engine.data.reductions import with_free_variables
from logsum_engine.expressions.graph import COMPARISONS, LOGICAL, ONE, ZERO, Node, leaf, make, walk
from logsum_engine.kernels import tables
from logsum_engine.kernels.tables import LANES, NONE, Program, ZoneForms
from logsum_engine.model.equations import Role
from logsum_engine.model.inputs import ZONE_ROW
from logsum_engine.model.model import Model, Parameter
from logsum_engine.outcomes.emitter import Emitter
from logsum_engine.outcomes.zone_forms import ZoneSum

_IN_USE = 0  # the column that is 1 in a lane with a zone
_ALWAYS_FINITE = ("add", "negate", "multiply", "min", "max", "abs", "where", *LOGICAL)
_FUNCTIONS = ("divide", "power", "boxcox", "exp", "log", "sqrt", "floor", "sin", "cos", "normal_cdf", "logistic")


@dataclass(frozen=True)
class ZoneProgram:
    program: Program
    scalars: tuple[Node, ...]  # what the further parameters stand for
    columns: tuple[Node, ...]  # those after the first
    lanes: np.ndarray  # each lane's row of the zones' table, or -1
    forms: ZoneForms  # with a term for each segment, and then each again with an offset of 1
    may_lack_values: bool  # whether the kernel can get a blank from columns that have none


def case_parts(node: Node) -> frozenset[Node]:
    """The largest parts of an expression that hold data but depend neither on the zone nor on a sum around them."""
    in_sums = with_free_variables([node])

    def varies(each: Node) -> bool:
        return each.has_zone or each in in_sums

    return frozenset(each for each in walk([node], varies) if each.has_data and not varies(each))


def pair_lookup(node: Node) -> tuple[Node, int] | None:
    """Where all that an expression reads of a case is one key of a skim: a lookup by it, and the key's position."""
    if len(parts := case_parts(node)) == 1:
        for each in walk([node], lambda each: each.has_zone):
            if each.op == "lookup" and each.has_zone and not parts.isdisjoint(each.args):
                return each, each.args.index(next(iter(parts)))
    return None


def compile_zone_sum(model: Model, form: ZoneSum, is_numeric: Callable[[Node], bool]) -> ZoneProgram:
    splitter = _CaseAndZone(is_numeric)
    utilities = list(map(splitter.split, form.utilities))
    tests = [splitter.split(_in_every_lane(each)) for each in form.available]
    lambdas = [splitter.split(each.lambda_) for each in form.segments]
    further = (Parameter(each.value, Role.COEFFICIENT, 0.0, -math.inf, math.inf, False) for each in splitter.scalars)
    emitter = Emitter(replace(model, parameters=(*model.parameters, *further)))
    lanes: list[int] = []
    chunks: dict[tuple[int, ...], tuple[int, int]] = {}
    forms, options, terms = _Forms(emitter), list[tuple[int, ...]](), []
    by_option = [forms.option(*each) for each in zip(utilities, tests, strict=True)]
    for segment, lambda_ in zip(form.segments, lambdas, strict=True):
        if segment.rows not in chunks:
            first, lanes = len(lanes) // LANES, [*lanes, *segment.rows, *[-1] * (-len(segment.rows) % LANES)]
            chunks[segment.rows] = first, len(lanes) // LANES
        terms.append((emitter.row(lambda_), *chunks[segment.rows], len(options), len(options) + len(segment.options)))
        options += [by_option[each] for each in segment.options]
    return ZoneProgram(
        program=emitter.program(),
        scalars=tuple(splitter.scalars.values()),
        columns=tuple(node for node, _ in emitter.columns),
        lanes=np.array(lanes),
        forms=ZoneForms(
            np.array([(*each, offset) for offset in (0, 1) for each in terms], tables.ZONE_TERM),
            np.array(options, tables.ZONE_OPTION),
            np.array(forms.sizes, tables.ZONE_SIZE),
            np.array(forms.products, tables.TERM),
            np.array(emitter.shared_rows(*forms.rows, *(row for row, *_ in terms)), np.int32),
        ),
        may_lack_values=splitter.may_lack_values,
    )


def _in_every_lane(test: Node) -> Node:
    """The kernel reads a test only along with the instructions for its lanes, so one of the case alone gets one."""
    return test if test is ONE or test.has_zone else make("and", test, make("at_most", ZERO, ZONE_ROW))


class _Forms:
    """Takes the sums of coefficients times columns out of a utility, and the logarithms of such sums."""

    def __init__(self, emitter: Emitter) -> None:
        self._emitter = emitter
        self.products: list[tuple[int, int]] = []
        self.sizes: list[tuple[int, int, int]] = []

    @property
    def rows(self) -> list[int]:
        """The coefficients'."""
        return [row for row, *_ in (*self.products, *self.sizes)]

    def option(self, utility: Node, test: Node) -> tuple[int, ...]:
        emitter, first_size, rest, parts = self._emitter, len(self.sizes), [], _parts(utility, ONE)
        for factor, node in parts:
            inside = _parts(node.args[0], ONE) if node.op == "log" and not node.is_data else [(factor, node)]
            if not all(each.is_data for _, each in inside):
                rest.append(make("multiply", factor, node))
            elif not node.is_data:
                self.sizes.append((emitter.row(factor), *self._sum(inside)))
        linear = self._sum([(factor, node) for factor, node in parts if node.is_data] or [(ZERO, ONE)])
        # A test that is one table stands beside a factor of 1.
        is_table = test.op == "multiply" and test.args[1].is_data and test.args[1].has_zone
        gate = test.args[1] if is_table else ONE
        available = NONE if test is ONE or gate is not ONE else emitter.row(test)
        last = emitter.row(make("add", *rest)) if rest else NONE
        return self._column(gate), available, *linear, first_size, len(self.sizes), last

    def _sum(self, parts: list[tuple[Node, Node]]) -> tuple[int, int]:
        self.products += [(self._emitter.row(factor), self._column(node)) for factor, node in parts]
        return len(self.products) - len(parts), len(self.products)

    def _column(self, node: Node) -> int:
        return _IN_USE if node is ONE else self._emitter.column(node, None)


def _parts(node: Node, factor: Node) -> list[tuple[Node, Node]]:
    """The summands, each as a factor without data and what that multiplies."""
    if not node.has_data:
        return [(make("multiply", factor, node), ONE)]
    if node.is_data:
        return [(factor, node)]
    first, last = node.args[0], node.args[-1]
    if node.op == "add":
        return [part for each in node.args for part in _parts(each, factor)]
    if node.op == "negate":
        return _parts(first, make("negate", factor))
    if node.op in ("multiply", "divide") and not last.has_data:
        return _parts(first, make(node.op, factor, last))
    if node.op == "multiply" and not first.has_data:
        return _parts(last, make("multiply", factor, first))
    return [(factor, node)]


class _CaseAndZone:
    def __init__(self, is_numeric: Callable[[Node], bool]) -> None:
        self._is_numeric = is_numeric
        self._split: dict[Node, Node] = {}
        self._parameters: dict[object, Node] = {}
        self.scalars: dict[Node, Node] = {}
        self.may_lack_values = False

    def split(self, node: Node) -> Node:
        if node not in self._split:
            self._split[node] = self._restated(node)
        return self._split[node]

    def _restated(self, node: Node) -> Node:
        if not node.has_data:
            return node
        if node.is_data and not node.has_zone:
            return self._scalar(node, node)
        if node.is_data and (_has_few_rows(node) or not self._kernel_has(node)):
            # A factor of 1 for each kind of table keeps the compiler from adding up columns of two kinds.
            return make("multiply", self._scalar(case_parts(node), ONE), node)
        if node.op == "has_size":
            return self.split(node.args[0])
        self.may_lack_values |= node.op == "divide" or (node.is_data and node.op in _FUNCTIONS)
        return make(node.op, *map(self.split, node.args))

    def _scalar(self, key: object, value: Node) -> Node:
        parameter = self._parameters.setdefault(key, leaf("parameter", f" case {len(self._parameters)}"))
        self.scalars[parameter] = value
        return parameter

    def _kernel_has(self, node: Node) -> bool:
        """A comparison is left to it only where it cannot round otherwise than the check of the chosen zone did."""
        if node.op in COMPARISONS:
            return all(
                each.has_data and (not each.has_zone or _has_few_rows(each)) and self._is_numeric(each)
                for each in node.args
            )
        return node.op in (*_ALWAYS_FINITE, *_FUNCTIONS, "has_size")


def _has_few_rows(node: Node) -> bool:
    return not case_parts(node) or pair_lookup(node) is not None

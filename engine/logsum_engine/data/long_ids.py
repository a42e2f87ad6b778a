"""Ids with more digits than a double holds: those computed as `household * 100 + person`, and those in a test."""

import contextlib
import decimal
import math
import operator
from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from logsum_engine.core.errors import DataError
from logsum_engine.expressions.graph import Node, walk
from logsum_engine.readers.labels import LARGEST_EXACT, parse_number

if TYPE_CHECKING:
    from logsum_engine.data.rows import Labels, Rows

# From here on, a double has too few digits left for the decimals of `household + person / 10000`.
_LONG_ID = 1e11
_LONG_IN_SINGLE_PRECISION = 2**24

# On arrays of Python's whole numbers and fractions. A divisor of 0 can only stand in a branch that is not taken.
_EXACT: dict[str, Callable[..., Any]] = {
    "add": lambda *terms: reduce(operator.add, terms),
    "negate": operator.neg,
    "multiply": operator.mul,
    "divide": np.frompyfunc(lambda above, below: Fraction(above, below or 1), 2, 1),
    "floor": np.frompyfunc(math.floor, 1, 1),
    "abs": np.abs,
    "min": np.minimum,
    "max": np.maximum,
    "where": lambda test, then, otherwise: np.where(test != 0, then, otherwise),
}


def is_exact_step(node: Node) -> bool:
    return node.op in _EXACT


def computed_labels(rows: "Rows", root: Node) -> "Labels":
    """As `rows.labels`, but the rows in which doubles could merge two ids are worked out exactly."""
    long = np.zeros(len(rows), bool)
    for node in walk([root], is_exact_step):
        in_single = node.op == "column" and rows.series(node.value).dtype.name.lower() == "float32"
        long |= np.abs(rows.numbers(node)) >= (_LONG_IN_SINGLE_PRECISION if in_single else _LONG_ID)
    if not (long := long & np.isfinite(rows.numbers(root))).any():
        return rows.labels(root)
    texts = np.full(len(rows), None, object)
    with decimal.localcontext(prec=60):
        texts[long] = [
            str(each.numerator if each.denominator == 1 else decimal.Decimal(each.numerator) / each.denominator)
            for each in _exact_values(rows.subset(long), root)
        ]
    codes, labels = rows.subset(~long).labels(root)
    texts[~long] = np.array([*labels, None], object)[codes]
    codes, distinct = pd.factorize(texts)
    return codes, distinct.tolist()


def with_long_ids(rows: "Rows", test: Node, values: list[Any], result: Any) -> Any:
    """Corrects the `result` of a test of equality, in which two long ids may have been one double."""
    is_long = np.abs(min(values, key=np.ndim)) >= LARGEST_EXACT  # mostly of one constant, and so at no cost
    if np.ndim(result) and is_long.any():
        tied = is_long & (values[0] == values[1]) & np.isfinite(values[0])
        with contextlib.suppress(DataError):  # floats have no more digits to compare
            left, right = (_exact_values(rows.subset(tied), each) for each in test.args)
            result[tied] = (left == right) == (test.op == "equal")
    return result


def _exact_values(rows: "Rows", root: Node) -> np.ndarray:
    """A column that has lost digits already is refused."""
    known: dict[Node, np.ndarray] = {}
    for node in walk([root], is_exact_step):
        if is_exact_step(node):
            known[node] = _EXACT[node.op](*map(known.__getitem__, node.args))
        elif node.op == "number":
            exact = int(node.value) if node.value % 1 == 0 else Fraction(repr(node.value))
            known[node] = np.full(len(rows), exact, object)
        else:
            codes, labels = rows.labels(node)
            known[node] = np.array([*map(_exact_number, labels), 0], object)[codes]
    return known[root]


def _exact_number(text: str) -> int | Fraction:
    """A blank or infinite value is 0, since it can only stand in a branch that is not taken."""
    try:
        return int(text) if text.isdecimal() else Fraction(text)
    except ValueError:
        return Fraction(number) if math.isfinite(number := parse_number(text)) else 0

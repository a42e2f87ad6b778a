"""Works out a spec's pandas and NumPy expressions from their syntax trees. Nothing is ever run as Python."""

import ast
import functools
import itertools
import operator
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from logsum.activitysim.errors import BundleError

Lookup = Callable[[str], Any]  # a name's values. It raises KeyError for one that it lacks.

_ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.BitAnd: np.bitwise_and,
    ast.BitOr: np.bitwise_or,
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Invert: np.invert,
    ast.Not: np.logical_not,
}
_COMPARISONS: dict[type, Callable[..., Any]] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.In: np.isin,
    ast.NotIn: lambda values, options: ~np.isin(values, options),
}
_TYPES: dict[str, Callable[..., Any]] = {
    "int": np.trunc,
    "float": lambda values: values * 1.0,
    "bool": lambda values: values != 0,
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "log": lambda values: np.log(values * 1.0),
    "log1p": lambda values: np.log1p(values * 1.0),
    "exp": lambda values: np.exp(values * 1.0),
    "sqrt": lambda values: np.sqrt(values * 1.0),
    "abs": lambda values: np.abs(values),
    "floor": lambda values: np.floor(values),
    "ceil": lambda values: np.ceil(values),
    "minimum": lambda left, right: np.minimum(left, right),
    "maximum": lambda left, right: np.maximum(left, right),
    "power": lambda values, exponent: np.power(values * 1.0, exponent),
    "where": lambda test, then, otherwise: np.where(test, then, otherwise),
    "clip": lambda values, lower=None, upper=None: np.clip(values, lower, upper),
    "isin": lambda values, options: np.isin(values, options),
}
_METHODS: dict[str, Callable[..., Any]] = {
    **{name: _FUNCTIONS[name] for name in ("abs", "clip", "isin")},
    "between": lambda values, left, right: (left <= values) & (values <= right),
    "fillna": lambda values, value: np.where(pd.isna(values), value, values),
    "isna": pd.isna,
    "notna": pd.notna,
}
_QUOTED_OR_SIGN = re.compile(r"""("[^"]*"|'[^']*')|[&|@]""")


def evaluate(expression: str, column: Lookup, constant: Lookup) -> np.ndarray:
    """An expression that starts with `@` is Python's, over `df`. Any other is pandas', over bare column names."""

    def either(name: str) -> Any:
        try:
            return column(name)
        except KeyError:
            return constant(name)

    text = expression.strip()
    try:
        if text.startswith("@"):
            tree, bare = syntax_tree(text[1:]), constant
        else:  # pandas gives & and | the low precedence of `and` and `or`
            words = {"&": " and ", "|": " or ", "@": ""}
            tree, bare = syntax_tree(_QUOTED_OR_SIGN.sub(lambda found: found[1] or words[found[0]], text)), either
        with np.errstate(all="ignore"):
            return np.asarray(_Evaluator(column, bare).value(tree), float)
    except KeyError as error:
        problem = f"there is no column or constant {error}"
    except (SyntaxError, TypeError, ValueError, RecursionError, OverflowError) as error:
        problem = str(error)
    raise BundleError(
        f"Cannot work out `{text[:200]}`: {problem}. Compute the term in one of ActivitySim's preprocessors, name "
        "that column in the spec, and write the bundle again."
    )


def arithmetic(text: str, constant: Lookup) -> float:
    with np.errstate(all="ignore"):
        return float(_Evaluator(dict[str, Any]().__getitem__, constant).value(syntax_tree(text)))


@functools.lru_cache(maxsize=4096)
def syntax_tree(text: str) -> ast.expr:
    """The tree is shared, so it must not be changed."""
    try:
        return ast.parse(text.strip(), mode="eval").body
    except MemoryError:  # the parser's word for too many levels
        raise SyntaxError("it is nested too deeply") from None


class _Evaluator:
    def __init__(self, column: Lookup, bare: Lookup) -> None:
        self._column, self._bare = column, bare

    def value(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant(bool() | str() | None as value):
                return value
            case ast.Constant(int() | float() as value):
                return np.float64(value)
            case ast.List(items) | ast.Tuple(items):
                return [self.value(each) for each in items]
            case ast.Name(name):
                return self._bare(name)
            case ast.Attribute(ast.Name("df"), name) | ast.Subscript(ast.Name("df"), ast.Constant(str() as name)):
                return self._column(name)
            case ast.UnaryOp(op, operand):
                return _ARITHMETIC[type(op)](self._number(operand))
            case ast.BinOp(left, op, right) if type(op) in _ARITHMETIC:
                return _ARITHMETIC[type(op)](self._number(left), self._number(right))
            case ast.BoolOp(op, operands):
                return functools.reduce(_ARITHMETIC[type(op)], map(self._number, operands))
            case ast.Compare(left, ops, rights) if all(type(op) in _COMPARISONS for op in ops):
                pairs = itertools.pairwise(self.value(each) for each in (left, *rights))
                return functools.reduce(np.logical_and, (_compared(*each) for each in zip(ops, pairs, strict=True)))
            case ast.Call(ast.Attribute(owner, "apply"), [ast.Attribute(ast.Name("np"), name)]) if name in _FUNCTIONS:
                return _FUNCTIONS[name](self._number(owner))
            case ast.Call(ast.Attribute(owner, "astype"), [ast.Name(name) | ast.Constant(name)]) if name in _TYPES:
                return _TYPES[str(name)](self._number(owner) * 1.0)
            case ast.Call(ast.Attribute(ast.Name("np"), name) | ast.Name(name)) if name in _FUNCTIONS:
                return self._call(_FUNCTIONS[name], node)
            case ast.Call(ast.Attribute(owner, name)) if name in _METHODS:
                return self._call(functools.partial(_METHODS[name], self.value(owner)), node)
        raise ValueError(f"logsum does not read `{ast.unparse(node)[:80]}`")

    def _number(self, node: ast.expr) -> np.ndarray:
        values = np.asarray(self.value(node))
        if values.dtype.kind not in "biuf":
            raise ValueError(f"`{ast.unparse(node)[:80]}` is no number")
        return values

    def _call(self, function: Callable[..., Any], call: ast.Call) -> Any:
        return function(
            *map(self.value, call.args), **{str(each.arg): self.value(each.value) for each in call.keywords}
        )


def _compared(op: ast.cmpop, pair: tuple[Any, Any]) -> Any:
    if isinstance(pair[1], list) and isinstance(op, ast.Eq | ast.NotEq):  # pandas takes these for `in` and `not in`
        op = ast.In() if isinstance(op, ast.Eq) else ast.NotIn()
    return _COMPARISONS[type(op)](*pair)

"""Refusals that belong to particular rows, and that `drop_invalid` turns into a count."""

from collections.abc import Callable
from typing import NoReturn, TypeVar

import numpy as np

from logsum_engine.core.errors import DataError, ModelError
from logsum_engine.core.notices import listing
from logsum_engine.data.rows import Rows
from logsum_engine.expressions.graph import Node, leaf, leaves

T = TypeVar("T")
SHOWN = 5
LARGEST = 1e100  # a value beyond it is as good as infinite: its square and products would overflow


class InvalidCasesError(DataError):
    """`positions` are all the rows of the cases at fault, in the whole data set."""

    def __init__(self, problem: str, remedy: str, code: str, positions: np.ndarray, count: int) -> None:
        super().__init__(f"{problem[0].upper()}{problem[1:]}. {remedy}.", code)
        self.positions, self.count = positions, count

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return DataError, (str(self), self.code)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def data_rows(positions: np.ndarray) -> str:
    shown = ", ".join(str(position + 1) for position in np.sort(positions)[:SHOWN])
    return f"data row{'s' * (len(positions) > 1)} {shown}{', ...' * (len(positions) > SHOWN)}"


def columns_of(node: Node) -> str:
    names = leaves([node], "column")
    return f"column{'s' * (len(names) > 1)} {listing(map(repr, names))}" if names else "a constant"


def unusable(values: np.ndarray) -> np.ndarray:
    return ~(np.abs(values) < LARGEST)


def explain_unusable(rows: Rows, *needs: tuple[Node, np.ndarray]) -> str:
    """Why expressions have no finite value, each in the rows that are marked beside it."""
    blanks: dict[str, np.ndarray] = {}
    for node, at in needs:
        for refusal in leaves([node], "absent"):
            raise ModelError(refusal, "unknown_name")
        for name in leaves([node], "column"):
            try:
                blank = unusable(rows.numbers(leaf("column", name)))
            except DataError:
                blank = rows.labels(leaf("column", name))[0] < 0
            if (blank := blank & at).any():
                blanks[name] = blanks.get(name, False) | blank

    def where(at: np.ndarray) -> str:
        return f"{counted(int(at.sum()), 'row')} ({data_rows(rows.positions[at])})"

    if blanks:
        return listing((f"column '{name}' is blank or infinite in {where(at)}" for name, at in blanks.items()), 3)
    at = np.logical_or.reduce([at for node, at in needs if node is needs[0][0]])
    return (
        f"an expression of {columns_of(needs[0][0])} is not finite, as with log(0) or a division by 0, in {where(at)}"
    )


def refuse_rows(rows: Rows, at: np.ndarray, problem: str, remedy: str, code: str) -> NoReturn:
    raise InvalidCasesError(problem, remedy, code, rows.positions[at], int(at.sum()))


def without_invalid(rows: Rows, drop: bool, build: Callable[[Rows], T]) -> tuple[T, dict[str, int]]:
    """`build(rows)`, and how many cases had to be dropped for each code."""
    dropped: dict[str, int] = {}
    while True:
        try:
            return build(rows), dropped
        except InvalidCasesError as fault:
            if not drop:
                option = "To leave such cases out, set `drop_invalid: true` under `data`."
                raise DataError(f"{fault} {option}", fault.code) from None
            dropped[fault.code] = dropped.get(fault.code, 0) + fault.count
            rows = rows.subset(~np.isin(rows.positions, fault.positions))

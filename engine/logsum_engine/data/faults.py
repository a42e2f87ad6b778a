"""Refusals that belong to particular rows, and that `drop_invalid` turns into a count."""

from collections.abc import Callable, Iterator, Sequence
from typing import NoReturn, TypeVar

import numpy as np

from logsum_engine.core.errors import DataError, ModelError
from logsum_engine.core.notices import listing
from logsum_engine.data.lookups import input_rows, is_table_cell
from logsum_engine.data.rows import Rows
from logsum_engine.expressions.graph import REDUCTIONS, Node, leaf, leaves, walk
from logsum_engine.model.inputs import names_read
from logsum_engine.model.text import is_text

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
    names = names_read([node])
    return f"column{'s' * (len(names) > 1)} {listing(map(repr, names))}" if names else "a constant"


def unusable(values: np.ndarray) -> np.ndarray:
    return ~(np.abs(values) < LARGEST)


def explain_unusable(rows: Rows, *needs: tuple[Node, np.ndarray]) -> str:
    """Why expressions have no finite value, each in the rows that are marked beside it."""
    blanks: dict[str, np.ndarray] = {}
    for node, at in needs:
        for refusal in leaves([node], "absent"):
            raise ModelError(refusal, "unknown_name")
        cells = walk([rows.related.changed(node)], lambda each: each.op not in REDUCTIONS)
        columns = [leaf("column", name) for name in leaves([node], "column")]
        for cell in (*columns, *(each for each in cells if each.op == "lookup")):
            for cause, blank in _causes(rows, cell, _is_blank(rows, cell) & at):
                blanks[cause] = blanks.get(cause, False) | blank

    def where(at: np.ndarray) -> str:
        return f"{counted(int(at.sum()), 'row')} ({data_rows(rows.positions[at])})"

    if blanks:
        return listing((f"{cause} in {where(at)}" for cause, at in blanks.items()), 3)
    at = np.logical_or.reduce([at for node, at in needs if node is needs[0][0]])
    return (
        f"an expression of {columns_of(needs[0][0])} is not finite, as with log(0) or a division by 0, in {where(at)}"
    )


def _is_blank(rows: Rows, node: Node) -> np.ndarray:
    try:
        return rows.labels(node)[0] < 0 if is_text(node) else unusable(rows.numbers(node))
    except DataError:
        return rows.labels(node)[0] < 0


def _causes(rows: Rows, cell: Node, blank: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """Why a column or a lookup is blank in the marked rows. A key that is blank itself is named in its own turn."""
    if cell.op == "lookup" and blank.any():
        field, blank = cell.value, blank & ~np.any([_is_blank(rows, key) for key in cell.args], axis=0)
        for keys in [cell.args] if is_table_cell(cell) else [(key,) for key in cell.args]:
            if (lost := blank & (input_rows(rows, field, *keys) < 0)).any():
                noun = f"key {listing(field.keys)}" if is_table_cell(cell) else "zone"
                unread = rows.related.unread_ids(field)
                hint = f" (its ids are 1, 2 and so on, unless it is given `zones: {unread[0]}`)" if unread else ""
                missing = f"{noun} {_ids(rows, keys, lost)}{hint}"
                yield f"the input '{field.input}' has no {missing}, which is asked for", lost
                blank = blank & ~lost
    if blank.any():
        ids = f" for {_ids(rows, cell.args, blank)}" if cell.args else ""
        yield f"column '{cell.value}'{ids} is blank or infinite", blank


def _ids(rows: Rows, keys: Sequence[Node], at: np.ndarray) -> str:
    codes, labels = zip(*map(rows.labels, keys), strict=True)
    distinct = np.unique(np.array(codes)[:, at], axis=1).T.tolist()
    ids = (", ".join(own[code] for own, code in zip(labels, each, strict=True)) for each in distinct)
    return listing((each if len(keys) == 1 else f"({each})" for each in ids), SHOWN)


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

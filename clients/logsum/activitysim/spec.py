"""A spec's rows, and where each finds its values."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from logsum.activitysim.coefficients import UNAVAILABLE, Coefficients, Formula
from logsum.activitysim.config_files import ConfigFile
from logsum.activitysim.errors import BundleError
from logsum.activitysim.expressions import evaluate
from logsum.activitysim.settings import Settings
from logsum.activitysim.tables import Table

_DESCRIBING = ("Label", "Description", "Expression", "")


@dataclass(frozen=True)
class Row:
    label: str  # what names its column in the bundle
    title: str  # what to call it
    expression: str
    cells: dict[str, str]  # those that are not blank
    is_stored: bool  # false where an earlier row with another expression has taken the label


@dataclass(frozen=True)
class Cell:
    """What one cell means for each segment."""

    formulas: dict[str, Formula]  # but for those that are held at 0
    bars: list[str]  # the segments in which it makes the alternative unavailable


class Spec:
    def __init__(self, path: Path, coefficients: Coefficients) -> None:
        file = ConfigFile(path)
        file.require("Expression")
        self.path, self.coefficients = path, coefficients
        self.columns = [each for each in dict.fromkeys(file.header) if each not in _DESCRIBING]
        self.rows: list[Row] = []
        expressions: dict[str, str] = {}
        for row in file.rows:
            if (expression := row["Expression"]) and not expression.startswith("_"):
                label = row.get("Label") or expression
                title = row.get("Label") or row.get("Description") or expression
                cells = {name: row[name] for name in self.columns if row[name]}
                self.rows.append(
                    Row(label, title, expression, cells, expressions.setdefault(label, expression) == expression)
                )
        if not self.rows or not self.columns:
            raise BundleError(f"'{path}' holds no terms. Write or copy the bundle again.")

    def cell(self, row: Row, columns: Iterable[tuple[str, str]]) -> Cell:
        """`columns` pairs each segment with the column of the spec that it reads."""
        cell = Cell({}, [])
        for segment, column in columns:
            if column in row.cells:
                place = f"The row {row.title[:80]} of {self.path.name}"
                formula = self.coefficients.formula(row.cells[column], segment, place)
                if formula.start <= UNAVAILABLE:
                    cell.bars.append(segment)
                elif formula.start or not formula.is_held:
                    cell.formulas[segment] = formula
        return cell


class TermValues:
    """Gives the values that ActivitySim stored for a row. Where there are none, it works the expression out."""

    def __init__(self, tables: Sequence[tuple[Table, np.ndarray | slice]], count: int, settings: Settings) -> None:
        """Each table comes with the `count` rows of it that are wanted. Stored values are in the first."""
        self._tables, self._count, self._constants = tables, count, settings.get("CONSTANTS", {})

    def of(self, row: Row) -> np.ndarray:
        table, rows = self._tables[0]
        if row.is_stored and row.label in table:
            return table.numbers(row.label)[rows]
        try:
            return self.computed(row)
        except BundleError as error:
            raise BundleError(f"'{table.path}' has no column of its own for {row.title[:200]}. {error}") from None

    def computed(self, row: Row) -> np.ndarray:
        values = evaluate(row.expression, self.column, self._constants.__getitem__)
        if values.shape not in ((), (self._count,)):
            raise BundleError(f"`{row.expression[:200]}` does not give one value for each row. Correct it.")
        return np.broadcast_to(values, self._count)

    def column(self, name: str) -> Any:
        for table, rows in self._tables:
            if name in table:
                return table.values(name)[rows]
        raise KeyError(name)


def is_barred(row: Row, values: np.ndarray, applies: np.ndarray) -> np.ndarray:
    """Where a term of -999 makes its alternative unavailable."""
    if values.dtype.kind == "f" and (blank := np.isnan(values) & applies).any():
        raise BundleError(
            f"{row.title[:200]} decides what is available, and is blank in {blank.sum():,} rows. Correct the "
            "expression or its data, and write the bundle again."
        )
    return applies & (values != 0)

"""What the results of policy jobs share: tidy tables, and their wide and printed forms."""

from collections.abc import Callable, Collection, Sequence
from typing import ClassVar

import pandas as pd

from logsum_engine.core.errors import InputError, suggestion
from logsum_engine.results.base import BaseResult
from logsum_engine.results.text import printable, table

_WIDTH = 120
NO_SHARES = "The model has no top-level choice. See `tables()` for its outcomes."


class PolicyResult(BaseResult):
    _TABLES: ClassVar[tuple[str, ...]]

    @property
    def name(self) -> str:
        return self._record["name"]

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table that applies, with a row for each figure's labels."""
        return {name: self._table(name) for name in self._TABLES if name in self._tables}

    def _table(self, name: str, remedy: str = "") -> pd.DataFrame:
        if name not in self._tables:
            raise InputError(f"This result has no table '{name}'. {remedy}".strip())
        frame = self._tables[name]
        # JSON does not say that a column of nulls holds numbers.
        return frame.astype({column: float for column, cells in frame.items() if _is_null(cells)})

    @property
    def _dimensions(self) -> list[str]:
        """With the districts, alone and crossed with the others."""
        return [*self._record["dimensions"], *self._record.get("zones", {}).get("districts", ())]

    def _views(self, alone_too: bool = True) -> list[str | None]:
        """The dimensions to show, where None stands for the alternatives. Zones come last, after their totals.

        Without `alone_too`, a model's only dimension is left out, since its levels are the alternatives.
        """
        dimensions = list(self._record["dimensions"])
        if zones := self._record.get("zones"):
            others = [each for each in self._dimensions if each != zones["dimension"]]
            return [*others, zones["dimension"] if dimensions else None]
        return [None, *dimensions] if alone_too or len(dimensions) > 1 else [None]

    def _segment_views(self, alone_too: bool = True) -> list[str | None]:
        """Those to show for each group of a segment."""
        views = self._views(alone_too)
        return views[:-1] or views if "zones" in self._record else views

    def _title(self, what: str) -> str:
        return f"{printable(self.name)}: {what}, {self._record['n_observations']:,} cases"


def _is_null(cells: pd.Series) -> bool:
    return bool(cells.iloc[:1].isna().all() and cells.isna().all())


def one_of(name: str, known: Collection[str], what: str) -> str:
    if name not in known:
        hint = suggestion(str(name), known) or f" It has: {', '.join(known) or 'none'}."
        raise InputError(f"This result has no {what} '{name}'.{hint}")
    return name


def wide(tidy: pd.DataFrame, index: Sequence[str], columns: str, values: str) -> pd.DataFrame:
    """A pivot that keeps the order of the rows and columns."""
    rows = tidy.set_index(list(index)).index.unique()
    pivoted = tidy.pivot(index=list(index), columns=columns, values=values)
    return pivoted.reindex(index=rows, columns=pd.Index(tidy[columns].unique(), name=columns))


def with_intervals(texts_of: Callable[[str], pd.DataFrame], measure: str, known: Collection[str]) -> pd.DataFrame:
    """A measure's figures as text, each followed by its interval if the `known` measures hold one."""
    if f"{measure}_low" not in known:
        return texts_of(measure)
    return texts_of(measure) + " [" + texts_of(f"{measure}_low") + ", " + texts_of(f"{measure}_high") + "]"


def printed(title: str, frame: pd.DataFrame, form: Callable[[float], str]) -> str:
    """In as many blocks of columns as a terminal needs."""
    labels = [[""] * frame.index.nlevels]
    labels += [list(map(str, label if isinstance(label, tuple) else [label])) for label in frame.index]
    margin = max(sum(len(each) + 2 for each in label) for label in labels)
    blocks: list[list[list[str]]] = []
    room = 0
    for name, cells in frame.items():
        column = [str(name), *(cell if isinstance(cell, str) else form(cell) for cell in cells)]
        width = max(map(len, column)) + 2
        if width > room:
            blocks.append([])
            room = _WIDTH - margin
        blocks[-1].append(column)
        room -= width
    texts = [
        table([[*label, *cells] for label, *cells in zip(labels, *block, strict=True)], range(frame.index.nlevels))
        for block in blocks
    ]
    return printable(title) + "\n" + "\n\n".join(texts)

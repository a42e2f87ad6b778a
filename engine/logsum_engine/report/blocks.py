"""What a page is made of."""

from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from logsum_engine.core.notices import Notice
from logsum_engine.report.grid import Grid, Style, grid_of, places
from logsum_engine.report.wording import STATISTICS, table_title
from logsum_engine.results.largest import shortened

MOST_ROWS = 2_000
MOST_COLUMNS = 60


@dataclass(frozen=True)
class Table:
    title: str
    grid: Grid
    note: str = ""
    folded: bool = False  # opens on a click


@dataclass(frozen=True)
class Plot:
    """One of the result's `plots()`. It is left out if the result does not have it."""

    title: str
    name: str
    note: str = ""
    options: dict[str, object] = field(default_factory=dict)
    folded: bool = False


@dataclass(frozen=True)
class Listing:
    title: str
    text: str
    note: str = ""
    folded: bool = True


@dataclass(frozen=True)
class Drawing:
    """A picture that is drawn already. Whoever draws it escapes any text in it."""

    title: str
    svg: str
    note: str = ""
    folded: bool = False


Block = Table | Plot | Listing | Drawing


@dataclass(frozen=True)
class Page:
    """All that is shown of one result."""

    blocks: list[Block]
    headlines: list[tuple[str, str]] = field(default_factory=list)  # label and figure
    alarm: str = ""
    warnings: list[Notice] = field(default_factory=list)


def table(title: str, frame: pd.DataFrame, note: str = "", style: Style | None = None, folded: bool = False) -> Table:
    if list(frame.columns).count("note") == 1 and frame["note"].isin(["", None]).all():
        frame = frame.drop(columns="note")
    if frame.shape[1] > MOST_COLUMNS:
        note = f"{note} The first {MOST_COLUMNS} of {frame.shape[1]:,} columns; an export has them all.".strip()
    return Table(title, grid_of(frame.iloc[:, :MOST_COLUMNS], style, MOST_ROWS), note, folded)


def table_of_texts(title: str, frame: pd.DataFrame, note: str = "", folded: bool = False) -> Table:
    """For figures that are text already, as with their intervals. They are aligned like numbers."""
    made = table(title, frame, note, str, folded)
    numeric = [position >= frame.index.nlevels for position in range(len(made.grid.header))]
    return replace(made, grid=replace(made.grid, numeric=numeric))


def or_dash(style: Style) -> Style:
    return lambda value: "-" if pd.isna(value) else style(value)


def tables_named(tables: dict[str, pd.DataFrame], *names: str, note: str = "", folded: bool = False) -> list[Table]:
    """Those that the result has, under their usual titles."""
    present = {name: tables[name].dropna(axis=1, how="all") for name in names if name in tables}
    return [table_of_largest(table_title(name), frame, note, folded=folded) for name, frame in present.items()]


def table_of_largest(
    title: str, frame: pd.DataFrame, note: str = "", style: Style | None = None, folded: bool = False
) -> Table:
    """For a tidy table that may have thousands of alternatives."""
    frame, remark = shortened(frame)
    return table(title + remark, frame, f"{note} An export has them all.".strip() if remark else note, style, folded)


def headlines(record: dict[str, Any], *keys: str) -> list[tuple[str, str]]:
    return [(STATISTICS[key][0], places(STATISTICS[key][1])(record[key])) for key in keys if record[key] is not None]

"""Results that are one table, such as predictions. Users get a plain DataFrame."""

import re
from collections.abc import Iterable

import pandas as pd

from logsum_engine.core.notices import Notice
from logsum_engine.core.unit_output import FORMAT, UnitOutput
from logsum_engine.readers.notes import MARK

_FORMULA = re.compile(r"[=@\t\r]|[-+](?![0-9.]+(?:[eE][-+]?[0-9]+)?$)")


def table_output(parts: list[pd.DataFrame], notices: Iterable[Notice]) -> UnitOutput:
    """Joins partitions' tables, each indexed by position in the data set."""
    parts = [part for part in parts if len(part)] or parts[:1]
    table = pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)
    if len(parts) > 1:  # ids may be whole numbers in one partition and text in another
        mixed = [
            name for name in table if len({part[name].dtype.kind for part in parts}) > 1 and table[name].dtype == object
        ]
        table = table.astype(dict.fromkeys(mixed, str))
    return UnitOutput(
        {"format": FORMAT, "kind": "case_table", "warnings": [each.to_record() for each in notices]}, {"cases": table}
    )


def inert(cell: object) -> object:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if not isinstance(cell, str):
        return cell
    text = cell.partition(MARK)[0]
    return f"'{text}" if _FORMULA.match(text) else text


def to_csv(table: pd.DataFrame, header: bool = True) -> str:
    texts = {name: cells.map(inert) for name, cells in table.items() if cells.dtype.kind not in "iufb"}
    return table.assign(**texts).rename(columns=inert).to_csv(index=False, header=header, lineterminator="\n")

"""Results that are one table, such as predictions. Users get a plain DataFrame."""

import re
from collections.abc import Iterable, Sequence

import pandas as pd

from logsum_engine.core.long_table import CaseRows, KeptRows
from logsum_engine.core.notices import Notice
from logsum_engine.core.unit_output import FORMAT, UnitOutput
from logsum_engine.readers.notes import MARK
from logsum_engine.results.joining import joined_cases

_FORMULA = re.compile(r"[=@\t\r]|[-+](?![0-9.]+(?:[eE][-+]?[0-9]+)?$)")


def table_output(parts: Sequence[pd.DataFrame | CaseRows | KeptRows], notices: Iterable[Notice]) -> UnitOutput:
    record = {"format": FORMAT, "kind": "case_table", "warnings": [each.to_record() for each in notices]}
    return UnitOutput(record).with_table("cases", joined_cases(parts))


def inert(cell: object) -> object:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if not isinstance(cell, str):
        return cell
    text = cell.partition(MARK)[0]
    return f"'{text}" if _FORMULA.match(text) else text


def to_csv(table: pd.DataFrame, header: bool = True) -> str:
    texts = {name: cells.map(inert) for name, cells in table.items() if cells.dtype.kind not in "iufb"}
    return table.assign(**texts).rename(columns=inert).to_csv(index=False, header=header, lineterminator="\n")

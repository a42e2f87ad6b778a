"""What every kind of result can do."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from logsum_engine.core.errors import InputError
from logsum_engine.core.notices import Notice
from logsum_engine.core.unit_output import UnitOutput
from logsum_engine.report.destination import SUFFIXES
from logsum_engine.report.protection import inputs_of, refuse_overwriting

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class BaseResult:
    def __init__(self, output: UnitOutput) -> None:
        self._record, self._tables = output.record, output.tables

    @property
    def warnings(self) -> list[Notice]:
        return [Notice(each["code"], each["message"], tuple(each["parameters"])) for each in self._record["warnings"]]

    def to_dict(self) -> dict[str, Any]:
        """The result as JSON values."""
        return json.loads(self.to_json())

    def to_json(self) -> str:
        record = dict(self._record)
        if self._tables:
            record["tables"] = {
                name: {
                    str(column): cells.astype(object).where(cells.notna(), None).tolist()
                    for column, cells in frame.items()
                }
                for name, frame in sorted(self._tables.items())
            }
        return _layout(record, 0)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the JSON that `logsum.load` and `--values` read."""
        if (suffix := Path(path).suffix.lower()) in SUFFIXES:
            raise InputError(f"`save` writes JSON, not {suffix}. Use `export`, or end the path in .json.")
        refuse_overwriting(path, inputs_of(self))
        try:
            Path(os.path.expanduser(path)).write_text(self.to_json() + "\n", encoding="utf-8")
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror}. Choose another path.") from None

    def tables(self) -> "dict[str, pd.DataFrame]":
        """Every table of the result, by name."""
        return dict(self._tables)

    # The report package is imported on use, so that a plain fit never loads its libraries.

    def export(self, path: str | os.PathLike[str], tables: str | Sequence[str] | None = None) -> Path:
        """Writes the result as .html, or its tables as .xlsx, .tex, .csv (one table) or a folder of CSV files."""
        from logsum_engine.report.entries import Entry
        from logsum_engine.report.writing import write

        return write([Entry(self)], path, tables=tables)

    def plots(self) -> list[str]:
        """The names that `plot` takes for this result."""
        from logsum_engine.report import plots

        return plots.names(self)

    def plot(self, name: str | None = None, **options: Any) -> "Figure":
        """One of `plots()`, by default the first, as a matplotlib figure."""
        from logsum_engine.report import plots

        return plots.draw(self, name, **options)

    def _repr_html_(self) -> str:
        from logsum_engine.report.html import notebook_html

        return notebook_html(self)

    def to_text(self) -> str:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self.to_text()


def _layout(value: Any, depth: int) -> str:
    """Indented down to the innermost lists and mappings, which stay on one line each."""
    members = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    if depth > 3 or not any(isinstance(member, dict | list) and member for member in members):
        return json.dumps(value, allow_nan=False)
    keys = [f"{json.dumps(key)}: " for key in value] if isinstance(value, dict) else [""] * len(value)
    indent, brackets = "\n" + "  " * depth, "{}" if isinstance(value, dict) else "[]"
    body = ",".join(f"{indent}  {key}{_layout(member, depth + 1)}" for key, member in zip(keys, members, strict=True))
    return f"{brackets[0]}{body}{indent}{brackets[1]}"

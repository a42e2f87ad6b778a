"""What every kind of result holds. `logsum.results` adds the methods that draw it and write it to files."""

import json
from typing import TYPE_CHECKING, Any

from logsum_engine.core.notices import Notice
from logsum_engine.core.unit_output import UnitOutput

if TYPE_CHECKING:
    import pandas as pd


class BaseResult:
    def __init__(self, output: UnitOutput) -> None:
        self._record, self._tables = output.record, output.tables

    @property
    def warnings(self) -> list[Notice]:
        """Each has a `code`, a `message` and the `parameters` that it concerns."""
        return [Notice(each["code"], each["message"], tuple(each["parameters"])) for each in self._record["warnings"]]

    def to_dict(self) -> dict[str, Any]:
        """The result as JSON values."""
        return json.loads(self.to_json())

    def to_json(self) -> str:
        """What the command prints with --json."""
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

    def tables(self) -> "dict[str, pd.DataFrame]":
        """Every table of the result, by name."""
        return dict(self._tables)

    def to_text(self) -> str:
        """What the command prints."""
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

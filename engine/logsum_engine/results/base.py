"""What every kind of result can do."""

import json
import os
from pathlib import Path
from typing import Any

from logsum_engine.errors import InputError
from logsum_engine.jobs.outcome import Outcome
from logsum_engine.notices import Notice


class BaseResult:
    def __init__(self, outcome: Outcome) -> None:
        self._record, self._tables = outcome.record, outcome.tables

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
        try:
            Path(path).write_text(self.to_json() + "\n", encoding="utf-8")
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror}. Choose another path.") from None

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

"""The results that a report is about, and their tables."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from logsum_engine.core.errors import InputError, suggestion
from logsum_engine.core.notices import Notice, listing
from logsum_engine.report.wording import KINDS, one_line, table_title
from logsum_engine.results.base import BaseResult
from logsum_engine.results.simulation import Simulation


@dataclass(frozen=True)
class Entry:
    result: BaseResult | pd.DataFrame
    label: str | None = None  # given by the user

    @property
    def kind(self) -> str:
        return "table" if isinstance(self.result, pd.DataFrame) else self.result._record["kind"]

    @property
    def model_name(self) -> str:
        return "" if isinstance(self.result, pd.DataFrame) else one_line(self.result._record.get("name") or "")

    @property
    def heading(self) -> str:
        if self.label is not None:
            return one_line(self.label)
        if isinstance(self.result, Simulation) and not self.result._scenarios:
            return "Shares"
        return KINDS.get(self.kind, "Table")

    @property
    def warnings(self) -> list[Notice]:
        return [] if isinstance(self.result, pd.DataFrame) else self.result.warnings

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"table": self.result} if isinstance(self.result, pd.DataFrame) else self.result.tables()


@dataclass(frozen=True)
class Export:
    """A table on its way to a file."""

    entry: Entry
    name: str
    frame: pd.DataFrame
    owner: str  # tells the entry from others that have a table of this name; else empty
    remark: str = ""  # says what the frame leaves out

    @property
    def title(self) -> str:
        if self.name == "table":
            return self.entry.heading
        owner = self.owner or self.entry.model_name
        doubt = " (NOT CONVERGED)" if getattr(self.entry.result, "converged", None) is False else ""
        return (f"{table_title(self.name)}: {owner}" if owner else table_title(self.name)) + self.remark + doubt

    @property
    def key(self) -> str:
        if self.name == "table":
            return self.entry.label or self.name
        return f"{self.name} {self.owner}".strip()


def exports_of(entries: Sequence[Entry], names: Sequence[str] | None) -> list[Export]:
    """The named tables of every entry that has them, or all."""
    found = [(entry, entry.tables()) for entry in entries]
    known = list(dict.fromkeys(name for _, tables in found for name in tables))
    for name in names or ():
        if name not in known:
            raise InputError(f"There is no table '{name}'.{suggestion(name, known)} There are {listing(known, 30)}.")
    exports = []
    for entry, tables in found:
        for name in dict.fromkeys(names or tables):
            if name in tables:
                shared = sum(name in others for _, others in found) > 1
                owner = one_line(entry.label or entry.model_name or entry.kind) if shared else ""
                exports.append(Export(entry, name, tables[name], owner))
    return exports

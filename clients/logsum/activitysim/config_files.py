"""ActivitySim's small CSV files, read so that they can be written again with nothing changed but some cells."""

import csv
import io
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from logsum.activitysim.errors import BundleError
from logsum.inputs import read_text

Key = tuple[str, ...]  # the cells that name a row

# Up to the end of the line, where a quoted cell may hold line ends and `#`. Outside one, `#` starts a comment.
_CELL = r'(?:"(?:[^"]|"")*")?[^,#\n]*'
_RECORD = re.compile(rf"({_CELL}(?:,{_CELL})*)((?:#.*)?(?:\n|\Z))")
_LARGEST = 2**27  # bytes. The largest specs in use have a few million.


@dataclass(frozen=True)
class _Line:
    text: str
    ending: str  # its comment and line end
    cells: list[str]


class ConfigFile:
    def __init__(self, path: Path, keys: Key = (), name: str | None = None) -> None:
        """`keys` are the columns that name a row, and `name` is the file's name in the configs."""
        self.path, self.name, self.keys = path, name or path.name, keys
        records = _RECORD.findall(read_text(path, "file", _LARGEST))
        self._newline = "\r\n" if b"\r\n" in path.read_bytes() else "\n"  # which `read_text` makes alike
        try:
            self._lines = [_Line(text, ending, next(csv.reader([text]), [])) for text, ending in records]
        except csv.Error as error:
            raise BundleError(f"Cannot read '{path}': {error}. Check its quotation marks.") from None
        filled = [at for at, line in enumerate(self._lines) if any(map(str.strip, line.cells))]
        self.header = [each.strip() for each in self._lines[filled[0]].cells] if filled else []
        self.require(*keys)
        self.rows = [self._row(at) for at in filled[1:]]
        self.by_key: dict[Key, dict[str, str]] = {}
        self._line_of: dict[Key, int] = {}
        for at, row in zip(filled[1:], self.rows, strict=True):
            if any(key := tuple(row[each] for each in keys)):
                if key in self.by_key:
                    raise BundleError(f"'{path}' has two rows for {', '.join(key)}. Keep one of them.")
                self.by_key[key], self._line_of[key] = row, at

    def _row(self, at: int) -> dict[str, str]:
        cells = [each.strip() for each in self._lines[at].cells]
        if any(cells[len(self.header) :]):
            raise BundleError(
                f"A row of '{self.path}' has more cells than the header: `{self._lines[at].text[:80]}`. Put quotation "
                "marks around a cell that holds a comma."
            )
        # Of two columns with one name, the first counts.
        return dict(reversed([*zip(self.header, cells + [""] * len(self.header), strict=False)]))

    def require(self, *columns: str) -> None:
        for column in columns:
            if column not in self.header:
                raise BundleError(f"'{self.path}' has no column '{column}'. Add it, or write the bundle again.")

    def number(self, key: Key, column: str, blank: float = math.nan) -> float:
        text = self.by_key[key][column]
        try:
            value = float(text) if text else blank
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise BundleError(f"In '{self.path}', the {column} of {', '.join(key)} is {text!r:.40}. Give it a number.")
        return value

    def text_with(self, changes: Mapping[tuple[Key, str], str]) -> str:
        """The file with these cells, by row and column, in place of its own."""
        changed: dict[int, list[str]] = {}
        for (key, column), cell in changes.items():
            if cell != self.by_key[key][column]:
                cells = changed.setdefault(at := self._line_of[key], list(self._lines[at].cells))
                cells += [""] * (self.header.index(column) + 1 - len(cells))
                cells[self.header.index(column)] = cell
        return "".join(
            (_joined(changed[at]) if at in changed else line.text) + line.ending for at, line in enumerate(self._lines)
        ).replace("\n", self._newline)


def _joined(cells: list[str]) -> str:
    # The writer quotes a cell that holds a character of the line's end, and ActivitySim needs `#` quoted too.
    csv.writer(text := io.StringIO(), lineterminator="#\r\n").writerow(cells)
    return text.getvalue().removesuffix("#\r\n")

"""Finds the files of a Parquet data set in a folder, so that no row is left out or read twice."""

import os
import re
from collections import deque
from collections.abc import Callable, Collection
from functools import partial
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

from logsum_engine.core.errors import DataError
from logsum_engine.readers.delta_log import DELTA_LOG, PartitionValues, live_files

PARQUET_MAGIC = b"PAR1"
# Other data in a folder make it ambiguous which data set is meant.
OTHER_DATA = {".csv", ".tsv", ".dat", ".gz", ".xlsx", ".xls", ".dta", ".sav"}
_HUDI_LOG = ".hoodie"
_VERSIONED = {"Hudi": r"(^|/)\.hoodie/", "Iceberg": r"(^|/)metadata/[^/]*\.metadata\.json(\.gz)?$"}


def names_in(folder: Path, label: str, admit: Callable[[Path], object] | None = None) -> list[str]:
    """The files under a folder, by relative path. Links are followed, each after `admit` has had its say."""
    _refuse_part_of_delta_table(folder, label)
    names: list[str] = []
    reached: dict[str, str] = {}  # the name under which each real path is read
    pending = deque([""])
    while pending:
        path = folder / (name := pending.popleft())
        try:
            if admit is not None and path.is_symlink():
                admit(path)
            real = os.path.realpath(path, strict=True)
            leads_back = name and path.is_symlink() and path.parent.resolve().is_relative_to(real)
            if leads_back or _is_repeat(name, reached.setdefault(real, name), label):
                continue
            if not path.is_dir():
                names.append(name)
                continue
            for child in sorted(os.listdir(path)):
                if not _is_bookkeeping(child) or child in (DELTA_LOG, _HUDI_LOG):
                    # Links wait until the end, so that what they repeat is read under its own name.
                    place = pending.append if (path / child).is_symlink() else pending.appendleft
                    place(f"{name}/{child}" if name else child)
        except OSError as error:
            raise DataError(
                f"{label} holds {name or '.'!r}, which cannot be opened ({error.strerror}), so rows may be missing. "
                "Check its permissions and, if it is a link, its target. To do without it, move it out."
            ) from None
    return names


def current_parts(names: Collection[str], read: Callable[[str], bytes], label: str) -> dict[str, PartitionValues]:
    """Those of a folder's files that may hold its rows, in natural order, each with the columns that its place adds."""
    for kind, pattern in _VERSIONED.items():
        if any(re.search(pattern, name) for name in names):
            raise DataError(
                f"{label} holds an Apache {kind} table, whose files include deleted and replaced rows. "
                "Export the table as plain Parquet, or pass it as a DataFrame."
            )
    logs: dict[str, list[str]] = {}  # by the table's folder
    for path in map(PurePosixPath, names):
        if path.parent.name == DELTA_LOG:
            logs.setdefault(str(path.parent).removesuffix(DELTA_LOG), []).append(path.name)
    parts = {
        name: _folder_values(name)
        for name in names
        if not name.startswith(tuple(logs)) and not any(map(_is_bookkeeping, name.split("/")))
    }
    present = set(names)
    for table, log in logs.items():
        for file, values in live_files(log, partial(_read_log, read, table), label).items():
            if table + file not in present:
                raise DataError(f"{label} is a Delta Lake table that lacks its file {file!r}. Copy the table again.")
            parts[table + file] = _folder_values(table + file) | values
    return {name: parts[name] for name in sorted(parts, key=_natural_order)}


def is_parquet(file: Path) -> bool:
    if file.suffix.lower() in (".parquet", ".pq"):
        return True
    if not file.is_file():
        return False
    with file.open("rb") as stream:
        return stream.read(4) == PARQUET_MAGIC


def _read_log(read: Callable[[str], bytes], table: str, name: str) -> bytes:
    return read(f"{table}{DELTA_LOG}/{name}")


def _is_bookkeeping(name: str) -> bool:
    """Writers keep it under names that start with a dot or an underscore."""
    return (name[:1] in "._" and "=" not in name) or name.endswith(".crc") or name == "lost+found"


def _is_repeat(name: str, first: str, label: str) -> bool:
    """A link such as `latest` only gives a second name to rows that are read already."""
    if name != first and not _folder_values(f"{name}/").items() <= _folder_values(f"{first}/").items():
        raise DataError(f"In {label}, {name!r} and {first or '.'!r} lead to the same rows. Remove one of them.")
    return name != first


def _refuse_part_of_delta_table(folder: Path, label: str) -> None:
    table = Path(os.path.abspath(folder))
    while "=" in table.name:
        if os.path.isdir((table := table.parent) / DELTA_LOG):
            raise DataError(
                f"{label} is one partition of a Delta Lake table, and may hold deleted rows. "
                "Give the table's own folder, and pick the rows with `filter`."
            )


def _folder_values(name: str) -> PartitionValues:
    pairs = (folder.partition("=") for folder in name.split("/")[:-1])
    return {
        unquote(column): None if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value)
        for column, equals, value in pairs
        if equals
    }


def _natural_order(name: str) -> tuple[list[str | int], str]:
    """Part 2 comes before part 10."""
    return [int(piece) if at % 2 else piece for at, piece in enumerate(re.split("([0-9]+)", name))], name

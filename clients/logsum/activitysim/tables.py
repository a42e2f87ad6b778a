"""Reads a bundle's large tables: Parquet or CSV, and the alternatives in their long or their wide form."""

from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from logsum.activitysim.errors import BundleError
from logsum_engine.report.protection import note_input

_FLAGS = {"True": "1", "False": "0", "TRUE": "1", "FALSE": "0", "true": "1", "false": "0"}


class Table:
    """A column is converted when it is asked for, since a model reads few of them. Names lose their outer spaces."""

    def __init__(self, path: Path, columns: pa.Table) -> None:
        self.path, self._columns = path, columns
        self._position: dict[str, int] = {}
        for position, name in enumerate(columns.column_names):
            self._position.setdefault(name.strip(), position)
        self.names = list(self._position)

    def __len__(self) -> int:
        return self._columns.num_rows

    def __contains__(self, name: object) -> bool:
        return name in self._position

    def require(self, name: str) -> np.ndarray:
        if name not in self:
            raise BundleError(f"'{self.path}' has no column '{name}'. Write the bundle again.")
        return self.values(name)

    def values(self, name: str) -> np.ndarray:
        """Numbers or flags where the cells are such, and otherwise objects."""
        cells = self._columns.column(self._position[name])
        if pa.types.is_dictionary(cells.type):
            cells = cells.cast(cells.type.value_type)
        values = cells.to_numpy(zero_copy_only=False)
        return values.astype(float) if values.dtype in (np.float16, np.float32) else values

    def numbers(self, name: str) -> np.ndarray:
        """Text that is no number is blank."""
        values = self.values(name)
        return values if values.dtype.kind in "biuf" else _numbers(self._columns.column(self._position[name]))

    def frame(self, names: Collection[str]) -> pd.DataFrame:
        return pd.DataFrame({name: self.values(name) for name in names}, pd.RangeIndex(len(self)))


def read_table(path: Path, wanted: Collection[str] | None = None) -> Table:
    """Of a Parquet file that has all the `wanted` columns, other terms' columns are left unread."""
    note_input(path, "table")
    try:
        if path.suffix == ".csv":
            return Table(path, _read_csv(path))
        with pq.ParquetFile(path) as file:
            names = file.schema_arrow.names
            if wanted and set(wanted) <= {each.strip() for each in names}:
                names = [each for each in names if each.strip() in wanted or not each.strip().startswith("util_")]
            return Table(path, file.read(names, use_threads=False))
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise BundleError(f"Cannot read '{path}': {str(error)[:200]}. Write or copy the bundle again.") from None


def read_alternatives(path: Path, wanted: Collection[str], id_name: str) -> Table:
    """A row for each chooser and alternative. The ids of a wide table's alternatives become the column `id_name`."""
    table = read_table(path, wanted)
    return _lengthened(table, id_name) if table.names[1:2] == ["variable"] else table


def labels(values: np.ndarray) -> np.ndarray:
    """As text in which 5, 5.0 and "5" are alike. A blank is empty."""
    codes, distinct = pd.factorize(values)
    return np.array([*map(_label, distinct), ""], object)[codes]


def _label(value: object) -> str:
    text = str(value).strip()
    whole, _, fraction = text.partition(".")
    return whole if whole.lstrip("-").isdecimal() and not fraction.strip("0") else text


def _read_csv(path: Path) -> pa.Table:
    from pyarrow import csv

    # "None" and "NA" may name alternatives.
    blanks = csv.ConvertOptions(null_values=["", "nan", "NaN"], strings_can_be_null=True)
    return csv.read_csv(path, csv.ReadOptions(use_threads=False, block_size=2**24), convert_options=blanks)


def _numbers(cells: pa.ChunkedArray) -> np.ndarray:
    coded = pc.dictionary_encode(cells.cast(pa.string()).combine_chunks())
    try:
        distinct = coded.dictionary
        known = pc.index_in(distinct, pa.array(list(_FLAGS)))
        numbers = pc.coalesce(pa.array(list(_FLAGS.values())).take(known), distinct).cast(pa.float64()).to_numpy()
    except pa.ArrowInvalid:  # some cells are text
        numbers = pd.to_numeric(coded.dictionary.to_pandas().replace(_FLAGS), errors="coerce").to_numpy(float)
    return np.append(numbers, np.nan)[coded.indices.fill_null(len(numbers)).to_numpy()]


def _lengthened(wide: Table, id_name: str) -> Table:
    """From a row for each chooser and variable, in which an alternative that was not offered is blank throughout."""
    chooser_name, _, *alternatives = wide.names
    chooser, ids = pd.factorize(wide.values(chooser_name), use_na_sentinel=False)
    variable, variables = pd.factorize(labels(wide.values("variable")))
    cells = np.empty((len(wide), len(alternatives)))
    for position, name in enumerate(alternatives):
        cells[:, position] = wide.numbers(name)
    offered = np.zeros((len(ids), len(alternatives)), bool)
    rows, columns = np.nonzero(~np.isnan(cells))
    offered[chooser[rows], columns] = True
    whose, which = np.nonzero(offered)
    long = {chooser_name: ids[whose], id_name: np.array(alternatives, object)[which]}
    for position, name in enumerate(variables):
        grid = np.full(offered.shape, np.nan)
        grid[chooser[variable == position]] = cells[variable == position]
        long.setdefault(name, grid[offered])
    return Table(wide.path, pa.table(long))

"""Puts a data set or an input into the one file that a store keeps of it."""

import contextlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from logsum_engine.readers.input_files import Identified, Kind, fit_json
from logsum_engine.readers.options import ReadOptions
from logsum_engine.readers.writing import write_parquet


@dataclass(frozen=True)
class Written:
    """Of matrices, the rows are the zones and the columns are the matrices' names. A fit has its parameters' names."""

    kind: Kind
    path: Path
    rows: int
    columns: tuple[str, ...]


def write_input(
    found: Identified, destination: Path, options: ReadOptions, max_unpacked_bytes: int | None = None
) -> Written:
    """A table becomes Parquet, and a fit compact JSON. An OMX file is checked, and stays where it is."""
    if found.kind == "fit":
        destination.write_text(text := fit_json(found), "ascii")
        return Written("fit", destination, 0, tuple(json.loads(text)["parameters"]))
    if found.kind == "matrices":
        from logsum_engine.readers.omx import OmxFile  # loads h5py

        path = found.content
        assert isinstance(path, Path)
        file = OmxFile(lambda: contextlib.nullcontext(path), found.label, max_unpacked_bytes)
        return Written("matrices", path, file.shape[0], file.matrices)
    assert not isinstance(found.content, Mapping)
    rows, columns = write_parquet(found.content, destination, options, max_unpacked_bytes, found.label)
    return Written("table", destination, rows, tuple(columns))

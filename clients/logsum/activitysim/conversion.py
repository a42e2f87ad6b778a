"""The data that go with a converted model, and the files of both."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from logsum.activitysim.choices import Choices
from logsum.activitysim.model_file import model_text, parameter_names
from logsum_engine.report.writing import store

_ROWS_AT_ONCE = 100_000  # a long table with every attribute of its choosers may not fit in memory


class Converted(NamedTuple):
    """The two files that any call of logsum takes."""

    model: Path
    data: Path


def write_converted(choices: Choices, folder: Path) -> Converted:
    files, names = Converted(folder / "model.yaml", folder / "data.parquet"), parameter_names(choices)
    own = pa.Table.from_pandas(choices.table, preserve_index=False).replace_schema_metadata()
    attributes = pa.Table.from_pandas(further_attributes(choices, names.values()), preserve_index=False)
    schema = pa.schema([*own.schema, *attributes.schema])
    with pq.ParquetWriter(content := pa.BufferOutputStream(), schema) as writer:
        for first in range(0, len(own), _ROWS_AT_ONCE):
            theirs = (
                attributes.take(choices.case_of_row[first : first + _ROWS_AT_ONCE]).columns
                if attributes.num_columns
                else []
            )
            writer.write_table(pa.table([*own.slice(first, _ROWS_AT_ONCE).columns, *theirs], schema=schema))
    store(files.data, content.getvalue().to_pybytes())
    store(files.model, model_text(choices, names).encode())
    return files


def further_attributes(choices: Choices, taken: Iterable[str] = ()) -> pd.DataFrame:
    """The choosers' own columns, but for those whose names the model has for something else."""
    frame = choices.attributes()
    used = {each.casefold() for each in (*choices.table.columns, *choices.variables, *taken)}
    return frame[[each for each in frame.columns if each and each.casefold() not in used]].reset_index(drop=True)

"""Stored results as typed messages."""

import io
from collections.abc import Iterator
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from google.protobuf.json_format import ParseDict

from logsum_proto.v1 import results_pb2
from logsum_proto.v1.results_pb2 import Column

_CELLS_A_MESSAGE = 20_000


def result_message(record: dict[str, Any], tables: list[str]) -> results_pb2.Result:
    warnings = [results_pb2.Warning(code=each["code"], message=each["message"]) for each in record["warnings"]]
    message = results_pb2.Result(kind=record["kind"], warnings=warnings, tables=tables)
    if "parameters" in record and "converged" in record:
        ParseDict(record, message.estimation, ignore_unknown_fields=True)
    return message


def column_runs(parquet: bytes) -> Iterator[list[Column]]:
    """A table without rows still gives its columns."""
    file = pq.ParquetFile(io.BytesIO(parquet))
    rows = max(_CELLS_A_MESSAGE // max(len(file.schema_arrow), 1), 1)
    for run in file.iter_batches(rows) if file.metadata.num_rows else [file.schema_arrow.empty_table()]:
        yield [_column(name, values) for name, values in zip(run.schema.names, run.columns, strict=True)]


def _column(name: str, values: pa.Array) -> Column:
    cells = values.to_pylist()
    column = Column(name=name, missing=[position for position, cell in enumerate(cells) if cell is None])
    if pa.types.is_floating(values.type):
        column.numbers.values.extend(float("nan") if cell is None else cell for cell in cells)
    elif pa.types.is_integer(values.type):
        column.integers.values.extend(cell or 0 for cell in cells)
    elif pa.types.is_boolean(values.type):
        column.flags.values.extend(bool(cell) for cell in cells)
    else:
        column.texts.values.extend("" if cell is None else str(cell) for cell in cells)
    return column

"""Stored results as typed messages."""

from collections.abc import Iterator
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from logsum_engine.readers.arrow_memory import arrow_copy
from logsum_proto.v1 import results_pb2
from logsum_proto.v1.results_pb2 import Column

_CELLS_PER_MESSAGE = 20_000  # leaves 200 bytes a cell under the 4 MiB that gRPC clients accept by default


def result_message(record: dict[str, Any], tables: list[str]) -> results_pb2.Result:
    typed = {"estimation": record} if record["kind"] == "estimation" else {}
    typed |= {"checked": record} if record["kind"] == "check" else {}
    fields = {"kind": record["kind"], "warnings": record["warnings"], "tables": tables} | typed
    return results_pb2.Result(**_fields(fields, results_pb2.Result.DESCRIPTOR))


def _fields(record: dict[str, Any], message: Any) -> dict[str, Any]:
    """The record's values for the message's fields, which bear the names of its keys."""
    known = (field for field in message.fields if record.get(field.name) is not None)
    # Left unset, these would read as 0.
    plain = (
        each.name
        for each in message.fields
        if each.type == each.TYPE_DOUBLE and not each.has_presence and not each.is_repeated
    )
    nulls = {name: float("nan") for name in plain if name in record and record[name] is None}
    return nulls | {field.name: _value(record[field.name], field) for field in known}


def _value(value: Any, field: Any) -> Any:
    message = field.message_type
    if message is None:
        return [_nan_for_null(item) for item in value] if field.is_repeated else value
    if message.GetOptions().map_entry:
        return {key: _nan_for_null(item) for key, item in value.items()}
    if not field.is_repeated:
        return _fields(value, message)
    # A proto map would lose the order, so entries keyed by name become a list of named messages.
    named = value.items() if isinstance(value, dict) else ((None, item) for item in value)
    return [
        _fields({"name": name} | ({"values": item} if isinstance(item, list) else item), message)
        for name, item in named
    ]


def _nan_for_null(item: Any) -> Any:
    return float("nan") if item is None else item


def column_batches(parquet: bytes) -> Iterator[list[Column]]:
    """A table without rows still gives its columns."""
    file = pq.ParquetFile(arrow_copy(parquet))
    rows = max(_CELLS_PER_MESSAGE // max(len(file.schema_arrow), 1), 1)
    for batch in file.iter_batches(rows) if file.metadata.num_rows else [file.schema_arrow.empty_table()]:
        yield [_column(name, values) for name, values in zip(batch.schema.names, batch.columns, strict=True)]


def _column(name: str, values: pa.Array) -> Column:
    cells = values.to_pylist()
    column = Column(name=name, missing=[position for position, cell in enumerate(cells) if cell is None])
    if pa.types.is_floating(values.type):
        column.numbers.values.extend(map(_nan_for_null, cells))
    elif pa.types.is_integer(values.type):
        column.integers.values.extend(cell or 0 for cell in cells)
    elif pa.types.is_boolean(values.type):
        column.flags.values.extend(bool(cell) for cell in cells)
    else:
        column.texts.values.extend("" if cell is None else str(cell) for cell in cells)
    return column

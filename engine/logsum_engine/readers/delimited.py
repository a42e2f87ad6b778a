"""Reads CSV, TSV and .dat files, a block at a time, as columns of text."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from logsum_engine.core.errors import DataError
from logsum_engine.readers.arrow_memory import arrow_copy
from logsum_engine.readers.decoding import decode_unmarked
from logsum_engine.readers.labels import PADDING
from logsum_engine.readers.layout import Layout, detect_layout, split_records
from logsum_engine.readers.notes import Note, noted
from logsum_engine.readers.options import ReadOptions, hint
from logsum_engine.readers.plain_types import TEXT
from logsum_engine.readers.source import Batch, RawTable, SizeLimit
from logsum_engine.readers.text_blocks import MAX_ROW_BYTES, line_blocks


def open_delimited(path: Path, options: ReadOptions, limit: SizeLimit) -> RawTable:
    def blocks(first_line: int) -> Iterator[tuple[int, bytes]]:
        return _line_range(line_blocks(path, options.encoding, limit), first_line, options.last_data_line)

    first_line = options.header_line or 1
    first_line, start = next((block for block in blocks(first_line) if not block[1].isspace()), (first_line, b""))
    layout = detect_layout(start, first_line, options, limit.label)

    def batches() -> Iterator[Batch]:
        for line, block in _whole_rows(blocks(layout.first_data_line), layout, options, limit.label):
            columns = _parse_with_arrow(block, layout) or _parse_with_csv(block, line, layout, limit.label)
            yield without_blank_rows([_decoded(column) for column in columns])

    return RawTable(layout.header, batches, typed=False, delimiter=layout.delimiter)


def _line_range(blocks: Iterator[bytes], first: int, last: int | None) -> Iterator[tuple[int, bytes]]:
    """The lines from `first` to `last`, each block with the number of its first line."""
    line = 1
    for block in blocks:
        following = line + block.count(b"\n")
        if last is not None and following > last + 1:
            block = block[: len(block) - len(block.split(b"\n", last + 1 - line)[-1])]
        if following > first and (block := block.split(b"\n", max(first - line, 0))[-1]):
            yield max(line, first), block
        line = following
        if last is not None and line > last:
            return


def _whole_rows(
    blocks: Iterator[tuple[int, bytes]], layout: Layout, options: ReadOptions, label: str
) -> Iterator[tuple[int, bytes]]:
    """Moves the blocks' ends out of quoted text, and refuses a stray quote, which would swallow the rows below it."""
    if layout.quote is None:
        yield from blocks
        return
    quote = layout.quote.encode()
    separators = b" \t" if layout.delimiter == " " else layout.delimiter.encode()
    edge = re.escape(separators + b" \n")
    within_lines = re.compile(
        rb'(?:[^"]++|(?<![^E])"(?:[^"\n]++|"")*+"|(?<=[^E])")*+'.replace(b'"', quote).replace(b"E", edge)
    )
    quoted = re.compile(rb'"(?:[^"]++|"")*+"'.replace(b'"', quote))

    def stray(line: int) -> DataError:
        return DataError(
            f"{label}, line {line}: a quotation mark opens here and is not closed in its row, so the rows below would "
            f"be lost. Remove it, or pass {hint('quote', 'none')} if such marks are ordinary text in this file. "
            f"If the cell does span lines, close it and pass {hint('quote', quote.decode())}."
        )

    rest, open_line = b"", 0
    for line, block in blocks:
        line, block, rest = line - rest.count(b"\n"), rest + block, b""
        position = row_start = closed = 0
        while quote in block and (position := within_lines.match(block, position).end()) < len(block):  # type: ignore[union-attr]
            row_start = block.rfind(b"\n", closed, position) + 1 or row_start
            before = block[max(position - 100, 0) : position].rstrip(b" ")[-1:]
            if layout.delimiter != " " and before not in separators + b"\n":
                position = closed = position + 1  # in the middle of a field, a quote is ordinary text
                continue
            field = quoted.match(block, position)
            if field is None:
                open_line = line + block.count(b"\n", 0, position)
                block, rest = block[:row_start], block[row_start:]
                break
            ends_field = block[field.end()] in separators + b" \n"
            if not ends_field or (options.quote is None and _looks_like_rows(field[0], layout)):
                raise stray(line + block.count(b"\n", 0, position))
            position = closed = field.end()
        if len(rest) > MAX_ROW_BYTES:
            break
        if block:
            yield line, block
    if rest:
        raise stray(open_line)


def _looks_like_rows(field: bytes, layout: Layout) -> bool:
    """Two stray quotes in one column enclose exactly a row's delimiters for each line end between them."""
    delimiters = field.count(layout.delimiter.encode())
    return layout.row_width > 2 and delimiters >= (layout.row_width - 1) * field.count(b"\n") > 0


def _parse_with_arrow(block: bytes, layout: Layout) -> Batch | None:
    """None where the block is irregular in any way."""
    quote = (layout.quote or "").encode()
    if quote and quote in block:
        opens_after_space = rb"(?:^|[\n%b]) +%b" % (re.escape(layout.delimiter.encode()), quote)
        if layout.delimiter == " " or (b" " + quote in block and re.search(opens_after_space, block)):
            return None
    if layout.delimiter == " ":
        block = b"\n".join(b" ".join(line.split()) for line in block.split(b"\n"))
    names = [str(position) for position in range(layout.row_width)]
    try:
        table = pyarrow.csv.read_csv(
            arrow_copy(block),
            pyarrow.csv.ReadOptions(column_names=names, block_size=len(block) + 1, use_threads=False),
            pyarrow.csv.ParseOptions(
                delimiter=layout.delimiter, quote_char=layout.quote or False, newlines_in_values=True
            ),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.large_binary()), null_values=[""], strings_can_be_null=True
            ),
        )
    except pa.ArrowInvalid:
        return None
    columns = [column.chunk(0) if column.num_chunks == 1 else column.combine_chunks() for column in table.columns]
    named, beyond = columns[: len(layout.header)], columns[len(layout.header) :]
    return named if all(column.null_count == len(column) for column in beyond) else None


def _parse_with_csv(block: bytes, line: int, layout: Layout, label: str) -> Batch:
    width, rows = len(layout.header), []
    try:
        for record in split_records(block, line, layout.delimiter, layout.quote):
            line, fields = record.last_line + 1, record.fields
            if len(fields) not in (layout.header_width, layout.row_width) or "".join(fields[width:]).strip():
                raise _ragged(record.first_line, fields, layout, label)
            rows.append(fields)
    except csv.Error:
        raise DataError(
            f"{label}, line {line}: a field is longer than {csv.field_size_limit():,} characters. Shorten it."
        ) from None
    return [
        pa.array([row[position].encode("latin-1") or None for row in rows], pa.large_binary())
        for position in range(width)
    ]


def _ragged(line: int, fields: list[str], layout: Layout, label: str) -> DataError:
    start = decode_unmarked(layout.delimiter.join(fields)[:60].encode("latin-1"))[0]
    if len(fields) > layout.header_width:
        remedy = "Put quotation marks around any text or number that holds the delimiter, and name every column."
    else:
        remedy = (
            "Complete the row, with a delimiter for each empty field. "
            f"If it is a note below the data, end them with {hint('last_data_line', str(line - 1))}."
            if line > layout.first_data_line
            else f"Complete the row. If it is a note, skip it with {hint('first_data_line', str(line + 1))}."
        )
    return DataError(
        f"{label}, line {line}: the row has {len(fields)} field{'s' * (len(fields) != 1)} where the header has "
        f"{layout.header_width}, split at {layout.delimiter!r}. It starts {start!r}. {remedy} "
        "The read options delimiter and header_line override what was detected."
    )


def _decoded(column: pa.Array) -> pa.Array:
    """Decodes cell by cell, so that bad bytes in one column leave the others as they are."""
    try:
        return column.cast(TEXT)
    except pa.ArrowInvalid:
        encoded = column.dictionary_encode()
        decoded = map(decode_unmarked, encoded.dictionary.to_pylist())
        texts = [text if plausible else noted(text, Note.ENCODING) for text, plausible in decoded]
        return pa.array(texts, TEXT).take(encoded.indices)


def without_blank_rows(columns: Batch) -> Batch:
    blank = np.ones(len(columns[0]), dtype=bool)
    for column in columns:
        blank &= pc.equal(pc.utf8_trim(column, PADDING), "").fill_null(True).to_numpy(zero_copy_only=False)
        if not blank.any():
            return columns
    filled = pa.array(~blank)
    return [column.filter(filled) for column in columns]

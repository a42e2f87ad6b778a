"""Opens a data set of any format, which is told from the content and not from the name."""

import contextlib
import gzip
import os
import re
import stat
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from logsum_engine.core.errors import DataError, InputError, LimitError, LogsumError, suggestion
from logsum_engine.readers.column_names import tidy_frame
from logsum_engine.readers.delimited import open_delimited
from logsum_engine.readers.folders import PARQUET_MAGIC
from logsum_engine.readers.options import LINE_OPTIONS, ReadOptions
from logsum_engine.readers.parquet_files import open_parquet
from logsum_engine.readers.plain_types import plain_series
from logsum_engine.readers.source import Batch, RawTable, SizeLimit, batch_rows
from logsum_engine.readers.spreadsheets import open_xls, open_xlsx
from logsum_engine.readers.statistical import convert_in_subprocess
from logsum_engine.readers.text_blocks import GZIP_MAGIC, unpacked_blocks

_SIGNATURES = {
    "Parquet": PARQUET_MAGIC + rb"[\x00-\x1f]",
    "Excel": rb"PK\x03\x04",
    "Excel 97": rb"\xd0\xcf\x11\xe0",
    "Stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    "SPSS": rb"\$FL[23]",
    "OMX": rb"\x89HDF\r\n\x1a\n",
    "bzip2": rb"BZh\d1AY",
    "xz": rb"\xfd7zXZ",
    "Zstandard": rb"\x28\xb5\x2f\xfd",
    "7-Zip": rb"7z\xbc\xaf",
    "gzip": GZIP_MAGIC,
}


def label_of(data: object) -> str:
    """What messages call a data set."""
    if isinstance(data, pd.DataFrame):
        return "The DataFrame"
    if not isinstance(data, str | os.PathLike):
        raise InputError(f"The data must be a path or a pandas DataFrame, not {type(data).__name__}.")
    path = os.fsdecode(data)[:1000]
    if not path:
        raise DataError("The path of the data is empty. Give a file or a folder.")
    return path if path.isprintable() else ascii(path)


@contextlib.contextmanager
def open_source(
    data: str | os.PathLike[str] | pd.DataFrame, options: ReadOptions, limit: SizeLimit
) -> Iterator[RawTable]:
    if isinstance(data, pd.DataFrame):
        refuse_layout_options(options, "a DataFrame")
        yield _frame_source(tidy_frame(data), options)
        return
    with contextlib.ExitStack() as stack:
        with as_data_errors(limit.label, "data"):
            path, kind = seekable(Path(os.path.expanduser(os.fsdecode(data))), limit, stack)
        with as_data_errors(limit.label, kind):
            source = _open(path, kind, options, limit, stack)

        def batches() -> Iterator[Batch]:
            with as_data_errors(limit.label, kind):
                yield from source.batches()

        yield RawTable(source.header, batches, source.typed, source.delimiter)


def refuse_layout_options(options: ReadOptions, what: str) -> None:
    """Ignoring these would fit other rows than the user asked for."""
    for option in LINE_OPTIONS:
        if getattr(options, option) is not None:
            raise InputError(f"The read option {option} is for text files and workbooks, not for {what}. Remove it.")


def _frame_source(frame: pd.DataFrame, options: ReadOptions) -> RawTable:
    def batches() -> Iterator[Batch]:
        step = batch_rows(frame.shape[1])
        for start in range(0, len(frame), step):
            rows = frame.iloc[start : start + step]
            yield [plain_series(column, options.decimal_mark or ".") for _, column in rows.items()]

    return RawTable(list(frame.columns), batches)


def seekable(path: Path, limit: SizeLimit, stack: contextlib.ExitStack) -> tuple[Path, str]:
    """A path that can be read twice, and its format. Gzipped text is left packed, since it streams."""
    mode = path.stat().st_mode
    if stat.S_ISDIR(mode):
        return path, "Parquet"
    if stat.S_ISREG(mode):
        kind = _format_of(path)
        if kind != "gzip":
            return path, kind
        with gzip.open(path) as stream:
            if _format_starting(stream.read(16)) == "text":
                return path, "text"
    elif not stat.S_ISFIFO(mode):
        raise DataError(f"{limit.label} is not a file. Give the path of a data file.")
    copy = _scratch_file(stack)
    with copy.open("wb") as file:
        file.writelines(unpacked_blocks(path, limit))
    return copy, _format_of(copy)


def _scratch_file(stack: contextlib.ExitStack) -> Path:
    return Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="logsum-")), "data")


def _format_of(path: Path) -> str:
    with path.open("rb") as file:
        return _format_starting(file.read(16))


def _format_starting(start: bytes) -> str:
    return next((kind for kind, signature in _SIGNATURES.items() if re.match(signature, start)), "text")


def _open(path: Path, kind: str, options: ReadOptions, limit: SizeLimit, stack: contextlib.ExitStack) -> RawTable:
    match kind:
        case "text":
            return open_delimited(path, options, limit)
        case "Excel":
            return stack.enter_context(open_xlsx(path, options, limit))
        case "Excel 97":
            return open_xls(path, options, limit)
        case "Parquet":
            refuse_layout_options(options, "Parquet")
            return open_parquet(path, options, limit)
        case "Stata" | "SPSS":
            refuse_layout_options(options, kind)
            converted = _scratch_file(stack)
            convert_in_subprocess(path, kind, converted, options, limit)
            return open_parquet(converted, options, limit)
        case "OMX":
            raise DataError(
                f"{limit.label} is an HDF5 file, not a table. Name OMX skims under `inputs` in the model file, and "
                "give them as --input NAME=FILE. Save a table as Parquet or CSV."
            )
    raise DataError(f"{limit.label} is packed with {kind}. Unpack it first: only one layer of gzip is read.")


@contextlib.contextmanager
def as_data_errors(label: str, kind: str) -> Iterator[None]:
    try:
        yield
    except LogsumError:
        raise
    except FileNotFoundError as error:
        raise DataError(f"{label} does not exist.{_similar_file(error.filename) or ' Check the path.'}") from None
    except (PermissionError, NotADirectoryError) as error:
        raise DataError(f"{label} cannot be opened: {error.strerror}. Check the path and its permissions.") from None
    except MemoryError:
        raise LimitError(f"{label} does not fit in memory. Keep only the columns that the model uses.") from None
    except ImportError:
        raise
    except Exception as error:  # the libraries raise every kind of exception for a damaged file
        cause = repr(str(error).strip()[:200] or type(error).__name__)
        raise DataError(
            f"{label} cannot be read as {kind}: {cause}. It may be damaged, cut short or protected by a password. "
            "Copy or export it again."
        ) from error


def _similar_file(missing: str | None) -> str:
    try:
        path = Path(missing or "")
        return suggestion(path.name, os.listdir(path.parent)[:10_000])
    except OSError:
        return ""

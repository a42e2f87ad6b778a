"""Turns what users pass into the strict values of a job request."""

import json
import numbers
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from logsum_engine.core import limits
from logsum_engine.core.errors import InputError, LimitError, ModelError
from logsum_engine.readers.decoding import decode_text
from logsum_engine.report.protection import note_input, note_inputs_of
from logsum_engine.results.opening import output_of_json, parse_json

if TYPE_CHECKING:
    from logsum.results import Result

ValuesLike: TypeAlias = "Result | Mapping[str, Any] | str | os.PathLike[str]"
_LARGEST_RESULT = 2**30


def read_text(path: str | os.PathLike[str], what: str, most_bytes: int = 4 * limits.MODEL_BYTES) -> str:
    note_input(path, what)
    try:
        with open(os.path.expanduser(path), "rb") as file:
            content = file.read(most_bytes + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"Cannot read the {what} '{os.fspath(path)[:200]}': {reason}. Check the path.") from None
    if len(content) > most_bytes:
        raise LimitError(f"'{path}' is too large for a {what}. Check the order of the arguments.")
    return decode_text(content, f"{what} '{path}'")


def document_text(source: Any, what: str) -> tuple[str, str]:
    """The text of a model or scenario file given as a path, a mapping or YAML of several lines; and what to call it."""
    if isinstance(source, str) and "\n" in source:
        return source, what
    if isinstance(source, str | os.PathLike):
        return read_text(source, f"{what} file"), Path(source).name
    if not isinstance(source, Mapping):
        raise ModelError(f"The {what} must be a path or a mapping, not a {type(source).__name__}.")
    try:
        text, size = [], 0
        for piece in json.JSONEncoder(indent=1, ensure_ascii=False, default=_plain).iterencode(source):
            text.append(piece)
            if (size := size + len(piece)) > limits.MODEL_BYTES:
                break  # the loader refuses it
        return "".join(text), f"{what} mapping"
    except (TypeError, ValueError, RecursionError) as error:
        raise ModelError(f"The {what} must hold only mappings, lists, text and numbers: {error}.") from None


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, range):
        return list(value[: limits.DOCUMENT_VALUES])
    raise TypeError(f"it has a {type(value).__name__}")


def whole_number(value: Any, name: str) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not 0 <= int(value) < 2**63:
        raise InputError(f"`{name}` must be a whole number from 0 to 2**63 - 1, not {value!r}.")
    return int(value)


def filter_of(value: Any) -> str | None:
    if not isinstance(value, str | None):
        raise InputError(f"`filter` must be an expression as text, such as 'age >= 16', not a {type(value).__name__}.")
    return value


def record_of(source: ValuesLike) -> tuple[dict[str, Any], str]:
    """The JSON values of a result, a mapping or a file; and what to call them."""
    if isinstance(source, str | os.PathLike):
        return parse_json(read_text(source, "file", _LARGEST_RESULT), f"'{source}'"), f"'{source}'"
    if isinstance(source, Mapping):
        return dict(source), "the values"
    if hasattr(source, "result_url"):
        raise InputError("This is a job, not its result. Give `job.result()`.")
    if hasattr(source, "to_dict"):
        note_inputs_of(source)
        return source.to_dict(), "the values"
    raise InputError(f"Expected a result, a mapping of names to numbers or a JSON file, not a {type(source).__name__}.")


def load(path: str | os.PathLike[str]) -> Any:
    """Opens a result that `save` or `--json` wrote."""
    from logsum.results import open_output

    return open_output(output_of_json(*record_of(path)))

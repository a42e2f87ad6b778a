"""Turns what users pass into the strict values of a job request."""

import json
import math
import numbers
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias
from urllib.parse import unquote

from logsum_engine.core import limits
from logsum_engine.core.errors import InputError, LimitError, ModelError
from logsum_engine.jobs.request import GroupTargets
from logsum_engine.readers.decoding import decode_text
from logsum_engine.report.protection import note_input, note_inputs_of
from logsum_engine.results.opening import parse_json

if TYPE_CHECKING:
    import pandas as pd

    from logsum.results import Reportable

PathLike: TypeAlias = str | os.PathLike[str]
ModelLike: TypeAlias = PathLike | Mapping[str, Any]
DataLike: TypeAlias = "PathLike | pd.DataFrame"
ReadLike: TypeAlias = Mapping[str, Any] | None
ValuesLike: TypeAlias = "Reportable | Mapping[str, Any] | PathLike"
InputsLike: TypeAlias = "Mapping[str, DataLike | ValuesLike] | None"
TargetsLike: TypeAlias = "PathLike | Mapping[Any, float | Mapping[str, float]] | pd.Series | pd.DataFrame"
_LARGEST_RESULT = 2**30


def read_text(path: PathLike, what: str, most_bytes: int = 4 * limits.MODEL_BYTES) -> str:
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


def optional_text(value: Any, name: str) -> str | None:
    if not isinstance(value, str | None):
        raise InputError(f"`{name}` must be text, not {value!r:.60}.")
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


def supplied(source: Any, what: str) -> "DataLike | dict[str, Any]":
    """A path or a DataFrame as it is, and a fit as its record."""
    if isinstance(source, str | os.PathLike) or hasattr(source, "columns"):
        note_file(source, what)
        return source
    if isinstance(source, Mapping) or hasattr(source, "to_text") or hasattr(source, "result_url"):
        return record_of(source)[0]
    raise InputError(f"The {what} must be a path, a DataFrame or a fit, not a {type(source).__name__}.")


def note_file(source: object, what: str) -> None:
    if isinstance(source, str) and source.startswith("file:///"):
        note_input(unquote(source.removeprefix("file://")), what)
    elif isinstance(source, str | os.PathLike):
        note_input(source, what)


def texts(given: str | Iterable[str], name: str) -> tuple[str, ...]:
    """One text counts as a list of one."""
    items = tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)
    if not all(isinstance(item, str) for item in items):
        raise InputError(f"`{name}` must be text or a list of texts, not {given!r:.60}.")
    return tuple(map(str, items))


def targets_of(source: Any) -> dict[str, float]:
    """From a mapping, a Series, or a YAML or JSON file of names and shares."""
    if isinstance(source, str | os.PathLike):
        from logsum_engine.expressions.document import parse_document

        entries = parse_document(*document_text(source, "targets")).mapping()
        for each in entries.values():
            if isinstance(each.value, dict | list):
                each.place.refuse(
                    "write each target on a line of its own, as `car: 0.64`, under no heading. "
                    "For targets by group, name the segment (--segment)."
                )
        return {name: each.number() for name, each in entries.items()}
    if not hasattr(source, "items"):
        raise InputError(f"The targets must map names to shares, and not be a {type(source).__name__}.", "bad_targets")
    for name, share in source.items():
        if isinstance(share, bool) or not isinstance(share, numbers.Real) or not math.isfinite(share):
            raise InputError(f"The target of '{name}' is {share!r:.60}. Give a share from 0 to 1.", "bad_targets")
    return {str(name): float(share) for name, share in source.items()}


def group_targets_of(source: Any) -> tuple[GroupTargets, ...]:
    """From a mapping or file of groups and their targets, or a DataFrame with a row for each. A blank is no target."""
    if isinstance(source, str | os.PathLike):
        from logsum_engine.expressions.document import parse_document

        groups = parse_document(*document_text(source, "targets")).mapping()
        source = {
            group: {name: each.number() for name, each in entry.mapping().items()} for group, entry in groups.items()
        }
    if hasattr(source, "iterrows"):
        pairs = [(group, row.dropna()) for group, row in source.iterrows()]
    else:
        pairs = list(source.items()) if hasattr(source, "items") else [(None, None)]
    if not all(hasattr(each, "items") for _, each in pairs):
        raise InputError("With a segment, give each group its targets, as in {'urban': {'car': 0.4}}.", "bad_targets")
    return tuple(GroupTargets(str(group), targets_of(each)) for group, each in pairs)

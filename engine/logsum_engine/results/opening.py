"""Reads a saved result back, and issues a result's warnings."""

import json
import sys
import warnings
from collections.abc import Iterable
from typing import Any

from logsum_engine.core.errors import InputError
from logsum_engine.core.notices import LogsumWarning, Notice
from logsum_engine.core.unit_output import UnitOutput


def issue(notices: Iterable[Notice]) -> None:
    """As Python warnings, which point at the user's own line."""
    for each in notices:
        warnings.warn(f"[{each.code}] {each.message}", LogsumWarning, stacklevel=_users_level())


def _users_level() -> int:
    """How many frames lie between our caller and the user's own line."""
    level, frame = 1, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in ("logsum", "logsum_engine"):
        level, frame = level + 1, frame.f_back
    return level


def parse_json(text: str, label: str) -> dict[str, Any]:
    if not text.strip():
        raise InputError(f"{label} is empty. The command that was to write it may have failed: run that again.")
    try:
        record = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{label} is not valid JSON ({error}). Give a file that --json or save() wrote.") from None
    if not isinstance(record, dict):
        raise InputError(f"{label} holds no JSON object. Give a file that --json or save() wrote.")
    return record


def output_of_json(record: dict[str, Any], label: str) -> UnitOutput:
    """The reverse of a result's `to_dict`."""
    import pandas as pd

    if not {"format", "kind", "warnings"} <= record.keys():
        raise InputError(f"{label} is not a logsum result. Give a file that --json or save() wrote.")
    try:
        tables = {name: pd.DataFrame(columns) for name, columns in record.get("tables", {}).items()}
    except (ValueError, AttributeError) as error:
        raise InputError(f"The tables of {label} are damaged ({error}). Save the result again.") from None
    return UnitOutput({key: value for key, value in record.items() if key != "tables"}, tables)

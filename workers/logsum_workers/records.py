"""Frozen dataclasses as plain values, and as stored JSON that carries a format number."""

import dataclasses
import json
import types
import typing
from functools import cache
from typing import Any, TypeVar

from logsum_engine.core.errors import LogsumError
from logsum_engine.jobs.request import Task

FORMAT = 1
EMPTY = json.dumps({"format": FORMAT}).encode()  # for objects that matter only by being there

T = TypeVar("T")


@cache
def _hints(kind: type) -> dict[str, Any]:
    hints = typing.get_type_hints(kind)
    return {field.name: hints[field.name] for field in dataclasses.fields(kind)}


def _choices(hint: Any) -> dict[str, Any]:
    """The kinds of task, or the members of a union other than None, by name; nothing for any other type."""
    if hint is Task:
        return {kind.__name__: kind for kind in Task.__subclasses__()}
    if typing.get_origin(hint) not in (types.UnionType, typing.Union):
        return {}
    return {member.__name__: member for member in typing.get_args(hint) if member is not type(None)}


def _item_kind(hint: Any) -> Any:
    """Of a dict's values."""
    return typing.get_args(hint)[1] if typing.get_origin(hint) is dict else None


def to_plain(record: Any) -> dict[str, Any]:
    """A field that may hold one of several dataclasses names its class under `type`."""
    plain = {}
    for name, hint in _hints(record.__class__).items():
        value = getattr(record, name)
        if dataclasses.is_dataclass(value):
            value = ({"type": type(value).__name__} if len(_choices(hint)) > 1 else {}) | to_plain(value)
        elif isinstance(value, tuple) and value and dataclasses.is_dataclass(value[0]):
            value = [to_plain(item) for item in value]
        elif isinstance(value, dict) and dataclasses.is_dataclass(_item_kind(hint)):
            value = {key: to_plain(item) for key, item in value.items()}
        plain[name] = value
    return plain


def from_plain(hint: Any, value: Any) -> Any:
    """Fields that `value` lacks keep their defaults, and keys that the class lacks are ignored."""
    if value is None:
        return None
    if choices := _choices(hint):
        return from_plain(choices[value["type"]] if len(choices) > 1 else next(iter(choices.values())), value)
    if isinstance(hint, type) and dataclasses.is_dataclass(hint):
        return hint(**{name: from_plain(kind, value[name]) for name, kind in _hints(hint).items() if name in value})
    if typing.get_origin(hint) is tuple:
        item = typing.get_args(hint)[0]
        return tuple(value) if item in (float, int, str) else tuple(from_plain(item, each) for each in value)
    if dataclasses.is_dataclass(item := _item_kind(hint)):
        return {key: from_plain(item, each) for key, each in dict(value).items()}
    return dict(value) if typing.get_origin(hint) is dict else value


def encode(record: Any) -> bytes:
    return json.dumps({"format": FORMAT} | to_plain(record), default=lambda array: array.tolist()).encode()


def decode(kind: type[T], stored: bytes) -> T:
    try:
        plain = json.loads(stored)
        if plain["format"] > FORMAT:
            raise LogsumError(
                f"The store holds a record of format {plain['format']}, from a newer logsum. Upgrade this one.",
                "newer_format",
            )
        return typing.cast(T, from_plain(kind, plain))
    except (ValueError, KeyError, TypeError) as error:
        raise LogsumError(f"A stored {kind.__name__} is damaged ({error!r}).", "damaged_record") from error

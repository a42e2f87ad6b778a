"""YAML 1.2 or JSON text as a tree whose every entry knows its place, for error messages."""

import json
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Any, NoReturn

import yaml

from logsum_engine.core import limits
from logsum_engine.core.errors import LimitError, ModelError, suggestion

# Only the library's event parser is used: its own reading of scalars is YAML 1.1, where `no` is false.
_Parser = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_INFINITY = re.compile(r"[-+]?\.?inf(inity)?", re.IGNORECASE)
_SURROGATE_PAIR = re.compile(r"\\u[dD][89abAB][0-9a-fA-F]{2}\\u[dD][c-fC-F][0-9a-fA-F]{2}")
_NULLS = {"", "~", "null", "Null", "NULL"}


@dataclass(frozen=True)
class Place:
    label: str
    line: int
    path: str = ""

    def __str__(self) -> str:
        line = "" if self.label.endswith(" mapping") else f", line {self.line}"  # a user never sees a mapping's lines
        return f"{self.label}{line}" + (f" ({self.path})" if self.path else "")

    def refuse(self, problem: str, code: str | None = None) -> NoReturn:
        raise ModelError(f"{self}: {problem}", code)

    def limit(self, count: int, most: int, what: str) -> None:
        if count > most:
            raise LimitError(f"{self}: more than {most:,} {what}, which is the limit. Make the model smaller.")


@dataclass(frozen=True)
class Entry:
    """A mapping, a list, a scalar as it was written, or None."""

    value: "dict[str, Entry] | list[Entry] | str | None"
    place: Place

    def mapping(self, keys: Collection[str] | None = None, required: Collection[str] = ()) -> "dict[str, Entry]":
        if not isinstance(self.value, dict | None):
            self.place.refuse("expected a mapping. Write `key: value` entries here.")
        entries = self.value or {}
        for key, entry in entries.items():
            if keys is not None and key not in keys:
                hint = suggestion(key, keys) or f" The valid keys are {', '.join(keys)}."
                replace(self.place, line=entry.place.line).refuse(f"unknown key '{key}'.{hint}")
        for key in required:
            if key not in entries:
                self.place.refuse(f"the key '{key}' is missing. Add it.")
        return entries

    def items(self) -> "list[Entry]":
        """A lone scalar counts as a list of one."""
        if isinstance(self.value, dict):
            self.place.refuse("expected a list, such as [a, b].")
        return [self] if isinstance(self.value, str) else self.value or []

    def text(self) -> str:
        if isinstance(self.value, dict):
            self.place.refuse(
                "expected text, not a mapping. Put quotes around text that starts with a brace. If some entries of a "
                "list have settings, write them all as a mapping."
            )
        if not isinstance(self.value, str) or not self.value.strip():
            self.place.refuse(
                "expected a single value here, such as a name, a number or an expression. Inside braces, put quotes "
                "around a key or value that holds a comma."
            )
        return self.value.strip()

    def number(self, infinite: bool = False) -> float:
        text = self.text()
        if infinite and _INFINITY.fullmatch(text):
            return float("-inf" if text.startswith("-") else "inf")
        if not _NUMBER.fullmatch(text) or abs(float(text)) == float("inf"):
            self.place.refuse(f"'{text}' is not a finite number. Write one such as 0.5 or -1e-3.")
        return float(text)

    def integer(self, least: int) -> int:
        value = self.number()
        if not value.is_integer() or value < least:
            self.place.refuse(f"expected a whole number of at least {least}, not {self.text()}.")
        return int(value)

    def flag(self) -> bool:
        if self.text().lower() not in ("true", "false"):
            self.place.refuse(f"expected true or false, not '{self.text()}'.")
        return self.text().lower() == "true"

    def one_of(self, options: Collection[str], what: str) -> str:
        text = self.text()
        if text not in options:
            hint = suggestion(text, options) or f" Use one of: {', '.join(options) or 'none is declared'}."
            self.place.refuse(f"unknown {what} '{text}'.{hint}")
        return text


def parse_document(text: str, label: str) -> Entry:
    Place(label, 1).limit(len(text), limits.MODEL_BYTES, "characters")
    if text.lstrip().startswith("{"):  # JSON escapes an emoji as two halves, which YAML does not know
        text = _SURROGATE_PAIR.sub(lambda pair: json.loads(f'"{pair[0]}"'), text)
    try:
        return _Builder(yaml.parse(text.removeprefix("\ufeff"), Loader=_Parser), label).document()
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        line, column = (mark.line + 1, mark.column + 1) if mark else (1, 1)
        raise ModelError(
            f"{label}, line {line}, column {column}: not valid YAML ({error.problem}). Check the indentation, and put "
            "quotes around a value that starts with * or `, holds ': ', or has a {placeholder} inside [] or {}."
        ) from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise ModelError(f"{label}: not readable as text ({str(error).splitlines()[0]}). Save it as UTF-8.") from None


class _Builder:
    def __init__(self, events: Iterator[Any], label: str) -> None:
        self._events = events
        self._label = label
        self._anchors: dict[str, tuple[Entry, int]] = {}
        self._size = 0

    def document(self) -> Entry:
        next(self._events)
        if isinstance(next(self._events), yaml.StreamEndEvent):
            return Entry(None, Place(self._label, 1))
        root = self._entry(next(self._events), "", 0)
        next(self._events)
        if not isinstance(following := next(self._events), yaml.StreamEndEvent):
            Place(self._label, following.start_mark.line + 1).refuse("a second document starts here. Keep one a file.")
        return root

    def _entry(self, event: Any, path: str, depth: int, line: int | None = None) -> Entry:
        place = Place(self._label, line or event.start_mark.line + 1, path)
        place.limit(depth, limits.DOCUMENT_DEPTH, "levels of nesting")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                place.refuse(f"'*{event.anchor}' reads as an alias of nothing. Put quotes around it.")
            entry, size = self._anchors[str(event.anchor)]
            self._count(size, place)
            return Entry(entry.value, place)
        if event.tag is not None:
            place.refuse(f"the tag '{event.tag}' is not supported. Remove it, or put quotes around the value.")
        before = self._size
        self._count(1, place)
        if isinstance(event, yaml.ScalarEvent):
            entry = Entry(None if not event.style and event.value in _NULLS else event.value, place)
        elif isinstance(event, yaml.SequenceStartEvent):
            entry = Entry([self._entry(item, path, depth + 1) for item in self._until(yaml.SequenceEndEvent)], place)
        else:
            entry = Entry(self._mapping(place, depth), place)
        if event.anchor:
            self._anchors[event.anchor] = entry, self._size - before
        return entry

    def _mapping(self, place: Place, depth: int) -> dict[str, Entry]:
        entries: dict[str, Entry] = {}
        for event in self._until(yaml.MappingEndEvent):
            here = Place(self._label, event.start_mark.line + 1, place.path)
            if not isinstance(event, yaml.ScalarEvent) or not event.value.strip():
                here.refuse("a key must be plain text. Put quotes around one that starts with *, [ or {.")
            key = event.value.strip()
            if key in entries:
                here.refuse(f"the key '{key}' repeats that of line {entries[key].place.line}. Merge the two entries.")
            path = f"{place.path}.{key}" if place.path else key
            entries[key] = self._entry(next(self._events), path, depth + 1, here.line)
        return entries

    def _until(self, end: type) -> Iterator[Any]:
        while not isinstance(event := next(self._events), end):
            yield event

    def _count(self, size: int, place: Place) -> None:
        self._size += size
        place.limit(self._size, limits.DOCUMENT_VALUES, "values, with aliases written out")

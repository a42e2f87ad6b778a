"""The options that settle how an ambiguous data file is read."""

import contextlib
import dataclasses
import numbers
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from logsum_engine.core.errors import InputError, suggestion

_MARKS_BY_NAME = {
    "tab": "\t",
    "\\t": "\t",
    "space": " ",
    "comma": ",",
    "semicolon": ";",
    "pipe": "|",
    "point": ".",
    "apostrophe": "'",
}
LIST_OPTIONS = ("missing", "hhmm", "dotted_times")
_FOR_COLUMN = "missing."
LINE_OPTIONS = ("header_line", "first_data_line", "last_data_line")
_CHOICES = {
    "decimal": (".", ","),
    "thousands": (",", ".", " ", "'"),
    "quote": ('"', "'", "none"),
    "value_labels": ("codes", "labels"),
}


def hint(option: str, value: str) -> str:
    """How a message spells an option, for the command and for Python."""
    on_command = f"'{option}={value}'" if set(value) & set('";| ') else f"{option}={value}"
    in_python = f"'{value}'" if '"' in value else f'"{value}"'
    return f'--read {on_command} (in Python, read={{"{option}": {in_python}}})'


@contextlib.contextmanager
def about_input(name: str) -> Iterator[None]:
    """A refusal from within names the input, and spells any read option as that input's."""
    try:
        yield
    except InputError as error:
        message = re.sub(r"""(--read '?|read=\{")""", lambda found: f"{found[0]}{name}.", str(error))
        raise type(error)(f"Input '{name}': {message}", error.code) from error.__cause__


def options_by_input(read: Any, names: Iterable[str]) -> "tuple[ReadOptions, dict[str, ReadOptions]]":
    """The data's options, and each input's: `zones.sheet` is the option `sheet` of the input `zones`."""
    own: dict[str, dict[str, Any]] = {name: {} for name in names}
    if isinstance(read, Mapping):
        read = dict(read)
        for key in list(read):
            name, dot, option = str(key).partition(".")
            if dot and name in own and name not in _NAMES:
                own[name][option] = read.pop(key)
    by_input = {}
    for name, options in own.items():
        with about_input(name):
            by_input[name] = ReadOptions.from_mapping(options)
    return ReadOptions.from_mapping(read), by_input


@dataclass(frozen=True)
class ReadOptions:
    """None leaves the choice to the evidence in the file. Lines count from 1, as in an editor or a spreadsheet."""

    encoding: str | None = None
    delimiter: str | None = None  # a space means any run of spaces and tabs
    quote: str | None = None
    decimal: str | None = None
    thousands: str | None = None
    missing: str | None = None  # further texts that mean a blank, separated by commas
    header_line: int | None = None
    first_data_line: int | None = None
    last_data_line: int | None = None
    sheet: str | None = None
    value_labels: str | None = None
    hhmm: str | None = None  # columns in which 755 means 07:55, separated by commas
    dotted_times: str | None = None  # columns in which 7.55 means 07:55
    column_missing: tuple[tuple[str, str], ...] = ()  # each option `missing.COLUMN`, as the column and its texts

    def __post_init__(self) -> None:
        for name in _NAMES:
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, _checked(name, value))
        if self.decimal is not None and self.decimal == self.thousands:
            raise InputError(f"The read options decimal and thousands are both '{self.decimal}'. Give only one.")
        header, first, last = self.header_line, self.first_data_line, self.last_data_line
        if (header and header >= (first or last or header + 1)) or (first and last and first > last):
            raise InputError("The read options must keep the order header_line < first_data_line <= last_data_line.")

    @classmethod
    def from_mapping(cls, mapping: "Mapping[str, Any] | ReadOptions | None") -> "ReadOptions":
        if isinstance(mapping, ReadOptions):
            return mapping
        if mapping is None:
            return cls()
        if not isinstance(mapping, Mapping):
            raise InputError('The read options must be a mapping, such as read={"decimal": ","}.')
        mapping, known = dict(mapping), _NAMES
        by_column = dict(mapping.pop("missing")) if isinstance(mapping.get("missing"), Mapping) else {}
        for key in [key for key in mapping if str(key).startswith(_FOR_COLUMN)]:
            by_column[key.removeprefix(_FOR_COLUMN)] = mapping.pop(key)
        for key in mapping:
            if key not in known:
                raise InputError(
                    f"{str(key)[:80]!r} is not a read option.{suggestion(str(key), known)} "
                    f"The options are {', '.join(known)}."
                )
        pairs = ((str(column).strip(), str(_checked("missing", texts))) for column, texts in by_column.items())
        return cls(**mapping, column_missing=tuple(pairs))

    def to_mapping(self) -> dict[str, str]:
        given = {name: str(value) for name in _NAMES if (value := getattr(self, name)) is not None}
        return given | {_FOR_COLUMN + column: texts for column, texts in self.column_missing}

    @property
    def decimal_mark(self) -> str | None:
        """The decimal mark that was given, or that the thousands separator implies."""
        return self.decimal or {".": ",", ",": "."}.get(self.thousands or "")

    @property
    def missing_texts(self) -> list[str]:
        return _listed(self.missing)

    @property
    def missing_by_column(self) -> dict[str, list[str]]:
        return {column: _listed(texts) for column, texts in self.column_missing}

    def columns_under(self, option: str) -> list[str]:
        return _listed(getattr(self, option))

    @property
    def changes_cells(self) -> bool:
        return any((self.decimal, self.thousands, self.missing, self.column_missing, self.hhmm, self.dotted_times))


_NAMES = [field.name for field in dataclasses.fields(ReadOptions) if field.name != "column_missing"]


def _listed(text: str | None) -> list[str]:
    return [item.strip() for item in (text or "").split(",") if item.strip()]


def _checked(option: str, value: object) -> str | int:
    if option in LIST_OPTIONS and isinstance(value, list | tuple | set):
        value = ",".join(sorted(map(str, value)) if isinstance(value, set) else map(str, value))
    if option == "missing" and isinstance(value, numbers.Real) and not isinstance(value, bool):
        value = str(value)
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise InputError(f"The read option {option} must be text or a whole number, not {type(value).__name__}.")
    text = str(value)
    refusal = f"The read option {option} cannot be {text[:80]!r}."
    if any("\ud800" <= character <= "\udfff" for character in text):
        raise InputError(f"{refusal} It is not valid Unicode.")
    if option in LINE_OPTIONS:
        if not (text.strip().isdecimal() and len(text) < 16 and int(text) >= 1):
            raise InputError(f"{refusal} Give a line number, counting from 1.")
        return int(text)
    if option in ("delimiter", "decimal", "thousands"):
        text = _MARKS_BY_NAME.get(text.lower(), text)
    if option in _CHOICES and text not in _CHOICES[option]:
        raise InputError(f"{refusal} Give one of {', '.join(map(repr, _CHOICES[option]))}.")
    if option == "delimiter" and (len(text) != 1 or not text.isascii() or text.isalnum() or text in "\"'\r\n\0"):
        raise InputError(f"{refusal} Give one punctuation mark, or tab or space.")
    if option == "encoding" and not _is_text_encoding(text):
        raise InputError(f"{refusal} Give a name such as utf-8, utf-16, cp1252 or shift_jis.")
    return text


def _is_text_encoding(name: str) -> bool:
    try:
        return "a,1\n".encode(name).decode(name) == "a,1\n" and "a".encode(name) != b"a-"  # not punycode
    except (LookupError, ValueError):
        return False

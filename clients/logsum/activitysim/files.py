"""Writes the files that ActivitySim reads, with nothing changed but the estimates."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from logsum.activitysim.bundles import Bundle
from logsum.activitysim.choices import Choices
from logsum.activitysim.config_files import ConfigFile, Key
from logsum.activitysim.errors import BundleError
from logsum.activitysim.fitting import Fit
from logsum_engine.core.errors import InputError
from logsum_engine.core.notices import Notice, listing

_Cells = dict[tuple[Key, str], str]


def refuse_inside(path: Path, bundles: Iterable[Bundle]) -> None:
    real = Path(os.path.realpath(path))
    for bundle in bundles:
        for folder in (bundle.path, *(each.path for each in bundle.folders)):
            if real.is_relative_to(os.path.realpath(folder)):
                raise InputError(f"Cannot write '{path}': it would change the bundle '{folder}'. Choose another path.")


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder '{path}': {error.strerror}. Choose another path.") from None
    if not os.access(path, os.W_OK):
        raise InputError(f"Cannot write in '{path}': permission denied. Choose another path.")


def refuse_unlike(part: Choices, copies: dict[str, ConfigFile]) -> None:
    """One file is written for each name, so all copies of it must have the same rows. `copies` gathers the first."""
    for file in part.files:
        if not _alike(file, first := copies.setdefault(file.name, file)):
            raise BundleError(
                f"'{file.path}' and '{first.path}' are both {file.name} in the configs, but their rows or columns "
                "differ. Use bundles from one run, or estimate this one into another folder."
            )


def config_texts(fits: Sequence[Fit], folder: Path) -> tuple[dict[Path, str], list[Notice]]:
    """One for each file that a fitted model reads, however many do."""
    copies: dict[str, ConfigFile] = {}
    changes: dict[str, _Cells] = {}
    fitted = [(fit, part) for fit in fits if fit.result is not None for part in fit.parts]
    for _, part in fitted:
        idle = {(each.file, each.row) for each in part.coefficients if not each.held} - {
            (each.file, each.row) for each in part.in_play
        }
        for file, rows in part.files.items():
            copies.setdefault(file.name, file)
            cells = changes.setdefault(file.name, {})
            # A copy may have been edited, so a row is taken from the one that the fit read.
            for row in rows:
                if (file.name, row) not in idle:
                    cells |= {(row, column): file.by_key[row][column] for column in _value_columns(file)}
    for fit, part in fitted:
        values = fit.values
        for each in part.coefficients if fit.is_written else ():
            if values[each] != each.start and each in part.in_play:
                changes[each.file][each.row, each.column] = repr(each.in_file(values[each]))
    texts, notices = {}, []
    for name, file in copies.items():
        earlier = _earlier_values(folder / name, file, {row for row, _ in changes[name]})
        texts[folder / name] = file.text_with(earlier | changes[name])
        if rows_kept := list(dict.fromkeys(row[-1] for row, _ in earlier)):
            message = (
                f"'{folder / name}' was there already, and keeps its values for {listing(rows_kept)}, on which nothing "
                "in this run depends. To have the bundle's values instead, delete it and run again."
            )
            notices.append(Notice("earlier_values_kept", message))
    return texts, notices


def _earlier_values(path: Path, file: ConfigFile, settled: set[Key]) -> _Cells:
    """What an earlier run, of a component that shares the file, has written in the rows that this run leaves alone."""
    if not path.is_file():
        return {}
    try:
        if not _alike(earlier := ConfigFile(path, file.keys), file):
            return {}
        return {
            (row, column): earlier.by_key[row][column]
            for row in file.by_key
            if row not in settled
            for column in _value_columns(file)
            if earlier.number(row, column, blank=0) != file.number(row, column, blank=0)
        }
    except InputError:  # then it is no version of this file
        return {}


def _value_columns(file: ConfigFile) -> list[str]:
    return ["value"] if "value" in file.header else [each for each in file.header if each not in file.keys]


def _alike(one: ConfigFile, other: ConfigFile) -> bool:
    return one.by_key.keys() == other.by_key.keys() and set(_value_columns(one)) == set(_value_columns(other))

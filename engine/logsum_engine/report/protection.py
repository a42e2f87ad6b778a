"""Keeps what is written from replacing what was read, under any spelling of the path.

Whatever opens a user's file says so with `note_input`. A call's result then remembers those files, and whatever writes
asks `refuse_overwriting` first.
"""

import contextlib
import functools
import os
import weakref
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import ParamSpec, TypeVar

from logsum_engine.core.errors import DataError, InputError

P = ParamSpec("P")
T = TypeVar("T")
Inputs = dict[str, str]  # what each real path was read as


@dataclass
class _Watch:
    output: str | None
    inputs: Inputs = field(default_factory=dict)


_watches: ContextVar[tuple[_Watch, ...]] = ContextVar("watches", default=())
# By identity, and not as an attribute: a result may be a plain DataFrame, and no path may end up in a saved file.
_remembered: dict[int, Inputs] = {}


@contextlib.contextmanager
def watching(output: str | None = None) -> Iterator[Inputs]:
    """Gathers the inputs that are noted. One that `output` would replace is refused at once, before a long fit."""
    token = _watches.set((*_watches.get(), watch := _Watch(output)))
    try:
        yield watch.inputs
    finally:
        _watches.reset(token)


def note_input(path: str | os.PathLike[str], what: str) -> None:
    with contextlib.suppress(UnicodeError):
        if "\0" not in os.fsdecode(path):  # otherwise reading it fails, with a message of its own
            _note({os.path.realpath(os.path.expanduser(os.fsdecode(path))): what})


def note_inputs_of(result: object) -> None:
    """What is made from a result is made from that result's inputs too."""
    _note(inputs_of(result))


def _note(inputs: Inputs) -> None:
    for watch in _watches.get():
        if watch.output is not None:
            refuse_overwriting(watch.output, inputs)
        watch.inputs.update(inputs)


def inputs_of(result: object) -> Inputs:
    return _remembered.get(id(result), {})


def remember(result: T, inputs: Inputs) -> T:
    if inputs and type(result).__weakrefoffset__:  # a plain number or list cannot remember, and writes nothing
        if id(result) not in _remembered:
            weakref.finalize(result, _remembered.pop, id(result))
        _remembered[id(result)] = inputs_of(result) | inputs
    return result


def remembering_inputs(call: Callable[P, T]) -> Callable[P, T]:
    @functools.wraps(call)
    def watched(*arguments: P.args, **options: P.kwargs) -> T:
        with watching() as inputs:
            return remember(call(*arguments, **options), inputs)

    return watched


def refuse_overwriting(output: str | os.PathLike[str], inputs: Inputs) -> None:
    target = Path(os.path.realpath(os.path.expanduser(output)))
    for source, what in inputs.items():
        if _is_among(target, [Path(source)]) and target.is_file() and target.stat().st_size:
            problem = f"it is the {what} '{source}', which would be lost"
        elif os.path.isdir(source) and _spoils(target, Path(source)):
            problem = f"it would change the {what} in the folder '{source}'"
        else:
            continue
        raise InputError(f"Cannot write '{os.fspath(output)}': {problem}. Choose another path.")


def _spoils(target: Path, folder: Path) -> bool:
    """Whether the target is a file of this Parquet data set, or would be taken for one."""
    from logsum_engine.readers.delta_log import DELTA_LOG
    from logsum_engine.readers.folders import OTHER_DATA, is_parquet, names_in

    if target.suffix.lower() in {*OTHER_DATA, ".parquet", ".pq"} and _is_among(folder, target.parents):
        return True
    if not target.is_file():
        return False
    try:
        # A fit or a report that is kept beside the parts is none of them.
        same = (folder / name for name in names_in(folder, "") if _is_among(target, [folder / name]))
        return any(is_parquet(file) or file.parent.name == DELTA_LOG for file in same)
    except (DataError, OSError):
        return _is_among(folder, target.parents)


def _is_among(path: Path, others: Iterable[Path]) -> bool:
    """The file system is asked, since only it knows hard links and whether letter case counts."""
    for other in others:
        with contextlib.suppress(OSError):
            if path.samefile(other):
                return True
    return False

"""A job's name and tags. They can change, so they are stored beside the job and not in it."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from logsum_engine.core.errors import InputError, LogsumError
from logsum_workers import records
from logsum_workers.jobs import JobFolder

# They are sent with every job in a list, and shown in one line of a table.
_NAME_LENGTH, _TAG_LENGTH, _MAX_TAGS = 200, 64, 32
_FILE = "label.json"
_UNPRINTABLE = ("Cc", "Cs", "Zl", "Zp")  # control characters, halves of characters, and line breaks


@dataclass(frozen=True)
class Label:
    name: str = ""
    tags: tuple[str, ...] = ()

    def changed(self, name: str | None = None, add: Iterable[str] = (), remove: Iterable[str] = ()) -> "Label":
        tags = {*self.tags, *map(checked_tag, add)} - set(map(checked_tag, remove))
        if len(tags) > _MAX_TAGS:
            raise InputError(f"The job would have {len(tags):,} tags. Keep to {_MAX_TAGS}.", "bad_name")
        return Label(self.name if name is None else _line(name, "job's name", _NAME_LENGTH), tuple(sorted(tags)))


NO_LABEL = Label()


def checked_tag(tag: str) -> str:
    if not tag.strip() or "," in tag:
        raise InputError(f"{tag[:80]!r} cannot be a tag. Give each tag by itself, without commas.", "bad_name")
    return _line(tag, "tag", _TAG_LENGTH)


def _line(text: str, what: str, longest: int) -> str:
    if len(text) > longest or any(unicodedata.category(each) in _UNPRINTABLE for each in text):
        raise InputError(
            f"{text[:80]!r} cannot be a {what}. Give one line of up to {longest} characters, none of them a control.",
            "bad_name",
        )
    return unicodedata.normalize("NFC", text.strip())  # so that an accent is found however it was typed


def label_of(folder: JobFolder) -> Label:
    try:
        return folder.store.load(Label, folder.prefix + _FILE) or NO_LABEL
    except LogsumError as error:
        if error.code != "damaged_record":
            raise
        return NO_LABEL  # the job can do without, and a new label mends it


def store_label(folder: JobFolder, label: Label, replace: bool = True) -> None:
    (folder.store.write if replace else folder.store.create)(folder.prefix + _FILE, records.encode(label))
    if not folder.contents().job:  # deleted meanwhile
        folder.delete()

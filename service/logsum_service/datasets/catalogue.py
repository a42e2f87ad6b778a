"""One owner's data sets in the store."""

import re
import secrets
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from logsum_engine.core.errors import InputError, suggestion
from logsum_service.datasets.pins import pins_of
from logsum_service.names import CONTENT_ID, checked_name
from logsum_workers import records
from logsum_workers.data import ENDINGS, DataFile, Dataset
from logsum_workers.errors import DeniedError, FullError, NotFoundError, StateError
from logsum_workers.jobs import active_jobs
from logsum_workers.store import Store

USED = "used/"  # an empty object for each upload, whose time says when the upload was last asked for
_VERSION_FILE = re.compile(r"([0-9]{9})\.(json|deleted)")  # a copying tool may leave other files


@dataclass(frozen=True)
class _PublishedVersion:
    dataset: Dataset
    request_id: str = ""


def _pinned_by(schedule: str) -> StateError:
    return StateError(f"The schedule '{schedule}' has these data as an input. Edit it, or delete it.", "in_use")


class Catalogue:
    """Owners share no content, so nobody can learn from an upload what another has stored."""

    def __init__(self, store: Store, owner: str) -> None:
        self._store, self._owner = store, owner
        self._contents, self._names = f"data/{owner}/", f"datasets/{owner}/"

    def add(self, file: Path, content_id: str, rows: int, columns: tuple[str, ...], kind: str = "table") -> Dataset:
        with suppress(NotFoundError):
            if not self._forget_if_hollow(known := self.content(content_id)):
                return known
        data_key = f"{self._contents}{content_id}.{ENDINGS[kind]}"
        if self._store.stat(data_key):  # with no record, so retention may be about to delete it
            data_key = f"{self._contents}{content_id}.{secrets.token_hex(4)}.{ENDINGS[kind]}"
        files = (DataFile(data_key, rows),)
        dataset = Dataset(files, columns, file.stat().st_size, time.time(), id=content_id, kind=kind)
        self._store.write(data_key, file)
        if self._store.create(self._record_key(content_id), records.encode(dataset)):
            return dataset
        known = self.content(content_id)
        if known.files != files:
            self._store.delete(data_key)
        return known

    def content(self, content_id: str) -> Dataset:
        """Retention then keeps it for a whole period."""
        self._note_use(self._record(content_id))
        return self._record(content_id)

    def _record(self, content_id: str) -> Dataset:
        dataset = self._store.load(Dataset, self._record_key(content_id)) if CONTENT_ID.fullmatch(content_id) else None
        if dataset is None:
            raise NotFoundError(f"You have no data set with the id {content_id[:80]!r}. Upload it first.")
        return dataset

    def _note_use(self, dataset: Dataset) -> None:
        """The caller must look for the data again afterwards: see `expire`."""
        if dataset.id:
            with suppress(FullError, DeniedError):  # no job can be stored then, and the data must stay within reach
                self._store.write(self._use_key(dataset.id), records.EMPTY)

    def publish(self, name: str, dataset: Dataset, request_id: str) -> Dataset:
        while True:
            used = self._version_files(name)
            # A retry follows its first try closely, so only the last few versions are read.
            for recent in reversed(self.versions(name)[-10:] if request_id else []):
                earlier = self._store.load(_PublishedVersion, self._key(name, recent))
                if earlier and earlier.request_id == request_id:
                    return earlier.dataset
            number = max((int(file[1]) for file in used), default=0) + 1
            published = replace(dataset, name=name, version=number, created=time.time())
            if self._store.create(self._key(name, number), records.encode(_PublishedVersion(published, request_id))):
                return published

    def names(self) -> list[str]:
        names = []
        for child in self._store.children(self._names):
            with suppress(InputError):  # a copying tool's file
                names.append(checked_name(child, "a data set"))
        return names

    def versions(self, name: str) -> list[int]:
        return [int(file[1]) for file in self._version_files(name) if file[2] == "json"]

    def _version_files(self, name: str) -> list[re.Match[str]]:
        return list(filter(None, map(_VERSION_FILE.fullmatch, self._store.children(self._folder(name)))))

    def version(self, name: str, number: int = 0) -> Dataset:
        """0 is the newest."""
        numbers = self.versions(name)
        if not numbers:
            known = [other for other in self.names() if self.versions(other)]
            raise NotFoundError(f"You have no data set named '{name}'.{suggestion(name, known)}")
        version = self._store.load(_PublishedVersion, self._key(name, number or numbers[-1]))
        if version:
            self._note_use(version.dataset)
        if version is None or self._store.stat(self._key(name, version.dataset.version)) is None:
            raise NotFoundError(f"The data set '{name}' has no version {number}. Its newest is {numbers[-1]}.")
        return version.dataset

    def published(self, name: str = "") -> Iterator[Dataset]:
        for each in [name] if name else self.names():
            for number in self.versions(each):
                if version := self._store.load(_PublishedVersion, self._key(each, number)):
                    yield version.dataset

    def unnamed(self) -> Iterator[Dataset]:
        named = {dataset.id for dataset in self.published()}
        for file in self._store.children(self._contents):
            content_id, _, ending = file.partition(".")
            if ending == "json" and CONTENT_ID.fullmatch(content_id) and content_id not in named:
                yield from filter(None, [self._store.load(Dataset, self._contents + file)])

    def pinned(self) -> set[str]:
        """The ids of the content that a schedule names for good."""
        pins = [pin for _, pin in pins_of(self._store, self._owner)]
        versions = (self._store.load(_PublishedVersion, self._key(pin.name, pin.version)) for pin in pins if pin.name)
        return {pin.id for pin in pins if pin.id} | {each.dataset.id for each in versions if each}

    def delete_versions(self, versions: list[Dataset]) -> None:
        """Their content goes with them, unless another version holds it."""
        others = {each.id for each in self.published() if each not in versions}
        freed = {each.id for each in versions if each.id} - others
        self._refuse_if_needed(freed)
        for schedule, pin in pins_of(self._store, self._owner):
            if any((each.name, each.version) == (pin.name, pin.version) for each in versions):
                raise _pinned_by(schedule)
        for dataset in versions:
            self.unpublish(dataset)
        for content_id in freed:
            self._discard(content_id)

    def delete_upload(self, content_id: str) -> None:
        self._record(content_id)
        self._refuse_if_held(content_id)
        self._discard(content_id)

    def expire(self, dataset: Dataset, cutoff: float) -> None:
        """Deletes an upload, unless it is held or was asked for after `cutoff`, even while this runs.

        This removes the record and then looks for a use. A user notes the use and then looks for the record. So one of
        the two always sees the other.
        """

        def refuse_if_wanted() -> None:
            if (use := self._store.stat(self._use_key(dataset.id))) and use.modified >= cutoff:
                raise StateError("These data have been asked for lately.", "in_use")
            self._refuse_if_held(dataset.id, for_teammates=True)

        refuse_if_wanted()
        if self._record(dataset.id) != dataset:
            raise StateError("These data have been uploaded again.", "in_use")
        self._store.delete(self._record_key(dataset.id))
        try:
            refuse_if_wanted()
        except Exception:
            self._store.create(self._record_key(dataset.id), records.encode(dataset))
            self._forget_if_hollow(dataset)
            raise
        self._store.delete(dataset.files[0].key)
        self._forget_if_hollow(dataset)

    def _forget_if_hollow(self, dataset: Dataset) -> bool:
        """Of two front ends, one may put a record back while the other deletes its file."""
        if self._store.stat(dataset.files[0].key):
            return False
        if self._store.load(Dataset, self._record_key(dataset.id)) == dataset:
            self._store.delete(self._record_key(dataset.id))
        return True

    def unpublish(self, dataset: Dataset) -> None:
        key = self._key(dataset.name, dataset.version)
        self._store.bury(key, key.removesuffix("json") + "deleted")  # keeps the number from ever naming other data

    def _discard(self, content_id: str) -> None:
        self._store.delete(self._record_key(content_id))
        for file in self._store.children(self._contents):
            if file.startswith(content_id):
                self._store.delete(self._contents + file)
        self._store.delete(self._use_key(content_id))

    def _refuse_if_held(self, content_id: str, for_teammates: bool = False) -> None:
        if holder := next((each for each in self.published() if each.id == content_id), None):
            raise StateError(f"These data are published as {holder.name}@{holder.version}. Delete that version.")
        self._refuse_if_needed({content_id}, for_teammates)

    def _refuse_if_needed(self, content_ids: set[str], for_teammates: bool = False) -> None:
        """Retention waits for a teammate's job. The owner does not: they can neither see that job nor cancel it."""
        stems = tuple(self._contents + content_id for content_id in content_ids)
        for folder in active_jobs(self._store) if content_ids else ():
            job = folder.job() if for_teammates or folder.owner == self._owner else None
            keys = [file.key for dataset in job.datasets for file in dataset.files] if job else []
            if any(key.startswith(stems) for key in keys) and folder.is_open():
                raise StateError(f"Job {folder.id} still needs these data. Wait for it, or cancel it.", "in_use")
        for schedule, pin in pins_of(self._store, self._owner) if content_ids else ():
            if pin.id in content_ids:
                raise _pinned_by(schedule)

    def _record_key(self, content_id: str) -> str:
        return f"{self._contents}{content_id}.json"

    def _use_key(self, content_id: str) -> str:
        return f"{USED}{self._owner}/{content_id}"

    def _folder(self, name: str) -> str:
        return f"{self._names}{checked_name(name, 'a data set')}/"

    def _key(self, name: str, number: int) -> str:
        return f"{self._folder(name)}{number:09d}.json"

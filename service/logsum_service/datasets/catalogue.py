"""One owner's data sets in the store."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from logsum_engine.core.errors import suggestion
from logsum_service.datasets.pins import pins_of
from logsum_service.names import CONTENT_ID, checked_name
from logsum_workers import records
from logsum_workers.data import ENDINGS, DataFile, Dataset
from logsum_workers.errors import NotFoundError, StateError
from logsum_workers.jobs import JobFolder
from logsum_workers.store import Store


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
        record_key, data_key = (f"{self._contents}{content_id}.{ending}" for ending in ("json", ENDINGS[kind]))
        if known := self._store.load(Dataset, record_key):
            return known
        files = (DataFile(data_key, rows),)
        dataset = Dataset(files, columns, file.stat().st_size, time.time(), id=content_id, kind=kind)
        self._store.write(data_key, file)
        self._store.create(record_key, records.encode(dataset))
        return dataset

    def content(self, content_id: str) -> Dataset:
        key = f"{self._contents}{content_id}.json"
        dataset = self._store.load(Dataset, key) if CONTENT_ID.fullmatch(content_id) else None
        if dataset is None:
            raise NotFoundError(f"You have no data set with the id {content_id[:80]!r}. Upload it first.")
        return dataset

    def publish(self, name: str, dataset: Dataset, request_id: str) -> Dataset:
        while True:
            used = self._store.children(self._folder(name))
            # A retry follows its first try closely, so only the last few versions are read.
            for recent in reversed(self.versions(name)[-10:] if request_id else []):
                earlier = self._store.load(_PublishedVersion, self._key(name, recent))
                if earlier and earlier.request_id == request_id:
                    return earlier.dataset
            number = max((int(file.partition(".")[0]) for file in used), default=0) + 1
            published = replace(dataset, name=name, version=number, created=time.time())
            if self._store.create(self._key(name, number), records.encode(_PublishedVersion(published, request_id))):
                return published

    def names(self) -> list[str]:
        return self._store.children(self._names)

    def versions(self, name: str) -> list[int]:
        files = self._store.children(self._folder(name))
        return [int(file.removesuffix(".json")) for file in files if file.endswith(".json")]

    def version(self, name: str, number: int = 0) -> Dataset:
        """0 is the newest."""
        numbers = self.versions(name)
        if not numbers:
            known = [other for other in self.names() if self.versions(other)]
            raise NotFoundError(f"You have no data set named '{name}'.{suggestion(name, known)}")
        version = self._store.load(_PublishedVersion, self._key(name, number or numbers[-1]))
        if version is None:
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
            if ending == "json" and content_id not in named:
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
        self.content(content_id)
        if holder := next((each for each in self.published() if each.id == content_id), None):
            raise StateError(f"These data are published as {holder.name}@{holder.version}. Delete that version.")
        self._refuse_if_needed({content_id})
        self._discard(content_id)

    def unpublish(self, dataset: Dataset) -> None:
        key = self._key(dataset.name, dataset.version)
        # Keeps the number from ever naming other data.
        self._store.write(key.removesuffix("json") + "deleted", records.EMPTY)
        self._store.delete(key)

    def _discard(self, content_id: str) -> None:
        for ending in ("json", *ENDINGS.values()):
            self._store.delete(f"{self._contents}{content_id}.{ending}")

    def _refuse_if_needed(self, content_ids: set[str]) -> None:
        for job_id in self._store.children(f"active/{self._owner}/") if content_ids else ():
            folder = JobFolder(self._store, self._owner, job_id)
            job = folder.job()
            if job and any(each.id in content_ids for each in job.datasets) and folder.is_open():
                raise StateError(f"Job {job_id} still needs these data. Wait for it, or cancel it.", "in_use")
        for schedule, pin in pins_of(self._store, self._owner) if content_ids else ():
            if pin.id in content_ids:
                raise _pinned_by(schedule)

    def _folder(self, name: str) -> str:
        return f"{self._names}{checked_name(name, 'a data set')}/"

    def _key(self, name: str, number: int) -> str:
        return f"{self._folder(name)}{number:09d}.json"

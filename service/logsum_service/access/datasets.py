"""A caller's data sets, and those that others share with them."""

import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from logsum_engine.core.errors import DataError, InputError
from logsum_proto.v1 import datasets_pb2 as pb
from logsum_service.backend import Backend
from logsum_service.datasets.catalogue import Catalogue
from logsum_service.datasets.uploads import store_upload
from logsum_service.datasets.urls import dataset_at
from logsum_service.paging import Page, Paging
from logsum_service.progress import dataset_message
from logsum_service.settings import CHUNK_BYTES, MEBIBYTE
from logsum_service.shared_data import readable_version
from logsum_service.sharing import DATASET, Item, Right
from logsum_service.tokens import Caller
from logsum_workers.data import DataFile, Dataset
from logsum_workers.errors import NotFoundError, StateError
from logsum_workers.store import Store, open_store


class _MeteredCatalogue(Catalogue):
    """Stores new content only within the owner's quota."""

    def __init__(self, backend: Backend, owner: str) -> None:
        super().__init__(backend.store, owner)
        self._quota = backend.quota

    def add(self, file: Path, content_id: str, rows: int, columns: tuple[str, ...], kind: str = "table") -> Dataset:
        # Even for content that is there already: a teammate could otherwise tell that it is.
        with self._quota.room_for(self._owner, file.stat().st_size):
            return super().add(file, content_id, rows, columns, kind)


class DatasetAccess:
    def __init__(self, backend: Backend, caller: Caller) -> None:
        self._backend, self._store, self._caller = backend, backend.store, caller

    def find(self, reference: pb.DataReference) -> Dataset:
        source = reference.WhichOneof("source")
        if source is None:
            raise InputError("The request names no data. Set `id`, `name` or `url`.")
        if source == "url":
            return dataset_at(self._backend.allowlist, self._caller.owner, reference.url)
        if source == "id":
            return Catalogue(self._store, self._caller.owner).content(reference.id)
        return readable_version(self._store, self._caller, reference.name, reference.version)

    def visible_name(self, name: str, owner: str) -> str:
        """What the caller calls the data set that `owner` calls `name`. Empty if the caller may not know of it."""
        if owner == self._caller.owner or not name:
            return name if owner == self._caller.owner else ""
        item = Item.named(DATASET, name, owner)
        return item.name_for(self._caller.owner) if item.owner == self._caller.owner or item in self._shared else ""

    def describe(self, dataset: Dataset, owner: str) -> pb.Dataset:
        """The data of a job of `owner`."""
        name = self.visible_name(dataset.name, owner)
        if name or owner == self._caller.owner:
            return dataset_message(replace(dataset, name=name), with_columns=False)
        return pb.Dataset(rows=dataset.rows)

    def find_again(self, dataset: Dataset, owner: str) -> Dataset:
        """The very data that a job of `owner` read, if they are still there and the caller may read them."""
        if name := self.visible_name(dataset.name, owner):
            try:
                return readable_version(self._store, self._caller, name, dataset.version)
            except NotFoundError:
                if owner != self._caller.owner or "/" in name or not dataset.id:
                    raise
        elif owner != self._caller.owner:
            raise NotFoundError(f"The job's data are not shared with you. Ask {owner} for them, or give other data.")
        found = self.find(pb.DataReference(id=dataset.id) if dataset.id else pb.DataReference(url=dataset.url))
        if found.files != dataset.files:
            raise DataError(f"{dataset.url} has changed since the job read it. Name it as other data.", "data_changed")
        return found

    @cached_property
    def _shared(self) -> set[Item]:
        shares = self._backend.shares
        return {item for item in shares.shared_with(self._caller, DATASET) if shares.right(self._caller, item)}

    def page(self, paging: Paging, name: str = "", shared: bool = False) -> Page[pb.Dataset]:
        owner = self._caller.owner
        own = Catalogue(self._store, owner)
        if name:
            items = {Item.named(DATASET, name, owner)}
            items = {item for item in items if self._backend.shares.right(self._caller, item)}
        else:
            items = {Item(DATASET, owner, each) for each in own.names()} | (self._shared if shared else set())
        versions = (
            replace(each, name=item.name_for(owner))
            for item in items
            for each in Catalogue(self._store, item.owner).published(item.name)
        )
        # A space sorts before, and a tilde after, everything that a name may hold.
        by_key = {f"{each.name} {each.version:09d}": each for each in versions}
        if not name:
            by_key |= {f"~{each.id}": each for each in own.unnamed()}
        return paging.page(f"datasets {name}", by_key, lambda key: dataset_message(by_key[key], with_columns=False))

    def admit_upload(self, name: str) -> None:
        """Refuses before the bytes are sent. Their size once stored is not known until then."""
        self._backend.quota.require_room(self._to_manage(name).owner if name else self._caller.owner, 1)

    def upload(self, received: Path, read: Mapping[str, str], name: str = "", request_id: str = "") -> Dataset:
        item = self._to_manage(name) if name else None
        catalogue = _MeteredCatalogue(self._backend, item.owner if item else self._caller.owner)
        dataset = store_upload(catalogue, received, read, self._backend.settings.max_unpacked_mb * MEBIBYTE)
        return self._publish(item, dataset, request_id) if item else dataset

    def publish(self, name: str, reference: pb.DataReference, request_id: str) -> Dataset:
        dataset, item = self.find(reference), self._to_manage(name)
        holder = Item.named(DATASET, dataset.name, self._caller.owner).owner if dataset.name else self._caller.owner
        if dataset.id and holder != item.owner:
            dataset = self._copy(dataset, item.owner)
        return self._publish(item, dataset, request_id)

    def _publish(self, item: Item, dataset: Dataset, request_id: str) -> Dataset:
        catalogue = Catalogue(self._store, item.owner)
        if not catalogue.versions(item.name):
            self._backend.shares.take_back_all(item)  # a new data set inherits nothing from a deleted one
        return replace(catalogue.publish(item.name, dataset, request_id), name=item.name_for(self._caller.owner))

    def _copy(self, dataset: Dataset, owner: str) -> Dataset:
        """Owners hold no content in common, so that neither's deletion can harm the other."""
        with tempfile.TemporaryDirectory(prefix="logsum-upload-") as folder:
            copy = Path(folder, "copy")
            with copy.open("wb") as file:
                file.writelines(chunk for _, chunk in self.chunks(dataset))
            catalogue = _MeteredCatalogue(self._backend, owner)
            return catalogue.add(copy, dataset.id, dataset.rows, dataset.columns, dataset.kind)

    def chunks(self, dataset: Dataset) -> Iterator[tuple[int, bytes]]:
        """The bytes of data that `find` gave, each chunk with the number of its file."""
        home = open_store(dataset.home, own=False) if dataset.url else self._store
        for number, file in enumerate(dataset.files):
            _refuse_if_changed(home, dataset, file)
            try:
                with home.open(file.key) as handle:
                    while chunk := handle.read(CHUNK_BYTES):
                        yield number, bytes(chunk)
            except FileNotFoundError:
                raise NotFoundError(f"The data of {dataset.label} have been deleted.") from None
            _refuse_if_changed(home, dataset, file)

    def delete(self, reference: pb.DataReference) -> None:
        if reference.HasField("id"):
            Catalogue(self._store, self._caller.owner).delete_upload(reference.id)
            return
        if not reference.HasField("name"):
            raise InputError("Give the `name` or the `id` of the data set to delete.")
        version, item = self.find(reference).version, self._to_manage(reference.name)
        catalogue = Catalogue(self._store, item.owner)
        doomed = [each for each in catalogue.published(item.name) if not reference.version or each.version == version]
        try:
            catalogue.delete_versions(doomed)
        except StateError as error:
            if item.owner == self._caller.owner:
                raise
            raise StateError(f"The data set '{reference.name}' is in use. Ask {item.owner}.", error.code) from None
        if not catalogue.versions(item.name):
            self._backend.shares.take_back_all(item)

    def _to_manage(self, name: str) -> Item:
        item = Item.named(DATASET, name, self._caller.owner)
        held = self._backend.shares.require(self._caller, item, Right.MANAGE)
        if held != Right.OWN and not Catalogue(self._store, item.owner).versions(item.name):
            raise item.not_found(self._caller)
        return item


def _refuse_if_changed(home: Store, dataset: Dataset, file: DataFile) -> None:
    if file.version and getattr(home.stat(file.key), "version", None) != file.version:
        raise DataError(f"The files of {dataset.label} have changed since it was named. Name it again.", "data_changed")

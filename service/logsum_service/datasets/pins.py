"""The uploads and versions that schedules name as inputs, and that must therefore stay."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from logsum_engine.core.errors import LogsumError
from logsum_workers.data import DataName
from logsum_workers.store import Store


@dataclass(frozen=True)
class _Schedule:
    """The part of a schedule's record that matters here."""

    uid: str = ""
    inputs: dict[str, DataName] = field(default_factory=dict)


def pins_of(store: Store, owner: str) -> Iterator[tuple[str, DataName]]:
    """Each with its schedule's name. Another owner's data are theirs to delete."""
    for name in store.children(f"schedules/{owner}/"):
        for pin in _inputs_as_last_edited(store, f"schedules/{owner}/{name}/").values():
            if pin.id or (pin.version and "/" not in pin.name):
                yield name, pin


def _inputs_as_last_edited(store: Store, folder: str) -> dict[str, DataName]:
    try:
        schedule = store.load(_Schedule, folder + "schedule.json")
        revisions = f"{folder}{schedule.uid}/revisions/" if schedule else ""
        if revisions and (edits := [file for file in store.children(revisions) if file.endswith(".json")]):
            schedule = store.load(_Schedule, revisions + edits[-1])
    except LogsumError as error:
        if error.code != "damaged_record":  # such a schedule cannot run
            raise
        return {}
    return schedule.inputs if schedule else {}

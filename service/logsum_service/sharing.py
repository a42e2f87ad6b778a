"""Which team has which right to whose job, data set or schedule. Each right is one object, so deleting it ends it."""

import enum
import logging
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from logsum_engine.core.errors import LogsumError
from logsum_service.names import split_name
from logsum_service.tokens import Caller
from logsum_workers import records
from logsum_workers.errors import ForbiddenError, NotFoundError
from logsum_workers.store import Store

log = logging.getLogger(__name__)

JOB, DATASET, SCHEDULE = "job", "dataset", "schedule"
NOUNS = {JOB: "job", DATASET: "data set", SCHEDULE: "schedule"}


class Right(enum.IntEnum):
    """Each includes those before it."""

    NONE = 0
    READ = 1
    MANAGE = 2
    OWN = 3


TEAM_RIGHTS = {"read": Right.READ, "manage": Right.MANAGE}


@dataclass(frozen=True, order=True)
class Item:
    """What can be shared. A job's `name` is its id."""

    kind: str
    owner: str
    name: str

    @classmethod
    def named(cls, kind: str, text: str, owner: str) -> "Item":
        """`text` is OWNER/NAME, or a NAME of `owner`."""
        other, name = split_name(text, f"a {NOUNS[kind]}")
        return cls(kind, other or owner, name)

    def name_for(self, owner: str) -> str:
        return self.name if owner == self.owner or self.kind == JOB else f"{self.owner}/{self.name}"

    def not_found(self, caller: Caller) -> NotFoundError:
        """The same whether it is absent or not shared."""
        return NotFoundError(
            f"You have no {NOUNS[self.kind]} {self.name_for(caller.owner)[:130]!r}, and none is shared with you. "
            f"`logsum {self.kind}s list --shared` shows those that you can read."
        )

    def require(self, caller: Caller, held: Right, needed: Right) -> None:
        if held == Right.NONE:
            raise self.not_found(caller)
        if held < needed:
            what = f"{NOUNS[self.kind]} {self.name_for(caller.owner)!r}"
            if needed == Right.OWN:
                raise ForbiddenError(f"Only its owner, {self.owner}, can share the {what} or take it back.")
            raise ForbiddenError(f"You may read the {what}, but not change it. Ask {self.owner} to let you manage it.")


@dataclass(frozen=True)
class _Share:
    right: str


class Shares:
    def __init__(self, store: Store) -> None:
        self._store = store

    def give(self, item: Item, team: str, right: str) -> None:
        self._store.write(_key(item, team), records.encode(_Share(right)))

    def take_back(self, item: Item, team: str) -> bool:
        """False if the team had no right."""
        had = self._store.stat(_key(item, team)) is not None
        self._store.delete(_key(item, team))
        return had

    def take_back_all(self, item: Item) -> None:
        for team in self.teams():
            self._store.delete(_key(item, team))

    def teams(self) -> list[str]:
        """Those with which anything may be shared."""
        return self._store.children("shares/")

    def team_right(self, item: Item, team: str) -> Right:
        try:
            share = self._store.load(_Share, _key(item, team))
        except LogsumError as error:
            if error.code not in ("damaged_record", "newer_format"):
                raise
            log.warning("share unreadable", extra={"key": _key(item, team), "reason": str(error)})
            return Right.NONE
        return TEAM_RIGHTS.get(share.right, Right.NONE) if share else Right.NONE

    def right(self, caller: Caller, item: Item) -> Right:
        if item.owner == caller.owner:
            return Right.OWN
        return max((self.team_right(item, team) for team in caller.teams), default=Right.NONE)

    def require(self, caller: Caller, item: Item, needed: Right) -> Right:
        item.require(caller, held := self.right(caller, item), needed)
        return held

    def listed(self, teams: Iterable[str], kind: str, owner: str = "") -> Iterator[tuple[Item, str]]:
        """Each item of a kind that is shared with one of the teams, and that team."""
        for team in teams:
            for entry in self._store.entries(f"shares/{team}/{kind}/" + (f"{owner}/" if owner else "")):
                path = entry.key.split("/")[3:]
                if len(path) == 2 and path[1].endswith(".json"):  # a copying tool may leave other objects
                    yield Item(kind, path[0], path[1].removesuffix(".json")), team

    def shared_with(self, caller: Caller, kind: str) -> set[Item]:
        """By other owners."""
        return {item for item, _ in self.listed(caller.teams, kind) if item.owner != caller.owner}

    def sharers(self, caller: Caller, kind: str) -> set[str]:
        """The other owners who may share something of a kind with the caller."""
        owners = {owner for team in caller.teams for owner in self._store.children(f"shares/{team}/{kind}/")}
        return owners - {caller.owner}


def _key(item: Item, team: str) -> str:
    return f"shares/{team}/{item.kind}/{item.owner}/{item.name}.json"

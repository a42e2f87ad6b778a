"""Giving a team a right, and taking it back."""

from logsum_engine.core.errors import InputError
from logsum_proto.v1 import teams_pb2 as pb
from logsum_service.access.jobs import JobAccess
from logsum_service.backend import Backend
from logsum_service.datasets.catalogue import Catalogue
from logsum_service.names import checked_name
from logsum_service.paging import Page, Paging
from logsum_service.sharing import DATASET, JOB, NOUNS, TEAM_RIGHTS, Item, Right
from logsum_service.tokens import Caller
from logsum_workers.errors import ForbiddenError, NotFoundError


class SharingAccess:
    def __init__(self, backend: Backend, caller: Caller, jobs: JobAccess) -> None:
        self._backend, self._shares, self._caller, self._jobs = backend, backend.shares, caller, jobs

    def give(self, kind: str, name: str, team: str, right: str = "read") -> pb.Share:
        if right not in TEAM_RIGHTS:
            raise InputError(f"There is no right {right[:80]!r}. Give 'read' or 'manage'.")
        item = self._own(kind, name)
        self._confirm_present(item)
        # Also keeps a slip of the finger from sharing with strangers.
        if checked_name(team, "a team") not in self._caller.teams:
            yours = f"Your teams are {', '.join(self._caller.teams)}" if self._caller.teams else "You are in no team"
            raise ForbiddenError(
                f"You can share only with your own teams, and '{team}' is not one. {yours}. "
                "The operator adds you to one with `logsum tokens join`."
            )
        self._shares.give(item, team, right)
        return pb.Share(kind=kind, name=item.name, team=team, right=right, owner=item.owner)

    def take_back(self, kind: str, name: str, team: str) -> None:
        """Works for a team that the caller has left, too."""
        item = self._own(kind, name)
        if not self._shares.take_back(item, checked_name(team, "a team")):
            raise NotFoundError(
                f"You do not share a {NOUNS[kind]} '{item.name}' with '{team}'. See `logsum teams shares`."
            )

    def teams_of(self, kind: str, name: str) -> dict[str, str]:
        """Each team's right to something of the caller's own. Nothing for what is another's."""
        item = Item(JOB, self._caller.owner, checked_name(name, "a job")) if kind == JOB else self._named(kind, name)
        teams = self._shares.teams() if item.owner == self._caller.owner else ()
        return {team: right.name.lower() for team in teams if (right := self._shares.team_right(item, team))}

    def page(self, paging: Paging) -> Page[pb.Share]:
        """The caller's own shares with any team, and everyone's with the caller's teams."""
        caller, shares = self._caller, self._shares
        other_teams = set(shares.teams()) - set(caller.teams)
        found = {
            f"{item.kind} {item.owner} {item.name} {team}": (item, team)
            for kind in NOUNS
            for item, team in (*shares.listed(caller.teams, kind), *shares.listed(other_teams, kind, caller.owner))
        }

        def message(key: str) -> pb.Share | None:
            item, team = found[key]
            if not (right := shares.team_right(item, team)):
                return None
            name = item.name_for(caller.owner)
            return pb.Share(kind=item.kind, name=name, team=team, right=right.name.lower(), owner=item.owner)

        return paging.page("shares", found, message)

    def _named(self, kind: str, name: str) -> Item:
        if kind not in NOUNS:
            raise InputError(f"A {kind[:80]!r} cannot be shared. Give one of {', '.join(NOUNS)}.")
        return Item.named(kind, name, self._caller.owner)

    def _own(self, kind: str, name: str) -> Item:
        if kind == JOB:
            return self._jobs.locate(name, Right.OWN)
        self._shares.require(self._caller, item := self._named(kind, name), Right.OWN)
        return item

    def _confirm_present(self, item: Item) -> None:
        if item.kind == DATASET:
            Catalogue(self._backend.store, item.owner).version(item.name)
        elif item.kind != JOB:
            self._backend.schedules.find(item.owner, item.name)

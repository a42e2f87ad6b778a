"""Sharing with a team, and the use that owners make of a service."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from logsum.remote.connection import Connection, iso_time
from logsum_proto.v1 import teams_pb2 as pb
from logsum_service.messages import checked_message

if TYPE_CHECKING:
    import pandas as pd

RightName: TypeAlias = Literal["read", "manage"]

_SHARE_COLUMNS = ("kind", "name", "owner", "team", "right")
_COUNTS = ("queued_jobs", "running_jobs", "jobs", "datasets", "schedules", "stored_bytes")


@dataclass(frozen=True)
class Identity:
    """Whose a token is, and how much of the quotas that owner uses."""

    owner: str
    teams: tuple[str, ...]
    admin: bool
    stored_bytes: int
    max_stored_bytes: int | None
    unfinished_jobs: int
    max_unfinished_jobs: int


@dataclass(frozen=True)
class Overview:
    """`broker_error` is set if the broker does not answer. `queues` and `workers` are then empty."""

    queues: "pd.DataFrame"
    workers: "pd.DataFrame"
    owners: "pd.DataFrame"
    broker_error: str | None
    troubles: dict[str, str]  # the cause for each health check that fails

    def _repr_html_(self) -> str:
        return "".join(table.to_html(index=False) for table in (self.queues, self.workers, self.owners))


def share(connection: Connection, kind: str, name: str, team: str, right: str) -> None:
    message = checked_message(partial(pb.Share, kind=kind), name=name, team=team, right=right)
    connection.call(connection.teams.CreateShare, pb.CreateShareRequest(share=message))


def unshare(connection: Connection, kind: str, name: str, team: str) -> None:
    message = checked_message(partial(pb.Share, kind=kind), name=name, team=team)
    connection.delete(connection.teams.DeleteShare, pb.DeleteShareRequest(share=message))


def shares(connection: Connection) -> "pd.DataFrame":
    return _table(connection.pages(connection.teams.ListShares, pb.ListSharesRequest(), "shares"), _SHARE_COLUMNS)


def identity(connection: Connection) -> Identity:
    answer = connection.call(connection.teams.GetCaller, pb.GetCallerRequest())
    return Identity(
        owner=answer.usage.owner,
        teams=tuple(answer.teams),
        admin=answer.admin,
        stored_bytes=answer.usage.stored_bytes,
        max_stored_bytes=answer.max_stored_bytes or None,
        unfinished_jobs=answer.usage.queued_jobs + answer.usage.running_jobs,
        max_unfinished_jobs=answer.max_unfinished_jobs,
    )


def overview(connection: Connection) -> Overview:
    answer = connection.call(connection.admin.GetOverview, pb.GetOverviewRequest())
    since = [iso_time(each.oldest_queued_time) if each.queued_jobs else None for each in answer.owners]
    return Overview(
        queues=_table(answer.queues, ("name", "units")),
        workers=_table(answer.workers, ("machine", "pid", "slots", "cores")),
        owners=_table(answer.owners, ("owner", *_COUNTS)).assign(queued_since=since),
        broker_error=answer.broker_error or None,
        troubles=dict(sorted(answer.troubles.items())),
    )


def _table(messages: Any, fields: tuple[str, ...]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame([[getattr(each, field) for field in fields] for each in messages], columns=fields)

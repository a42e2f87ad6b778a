"""Everything that a caller can do, with every decision on whether they may. gRPC and the web page both come here.

What is absent and what is not shared give the same `NotFoundError`. What a caller may read but not change gives
`ForbiddenError`. Answers are the API's messages, without what the caller may not know. Every call may block.
"""

from logsum_proto.v1 import teams_pb2
from logsum_service.access import administration
from logsum_service.access.datasets import DatasetAccess
from logsum_service.access.jobs import JobAccess
from logsum_service.access.schedules import ScheduleAccess
from logsum_service.access.sharing import SharingAccess
from logsum_service.backend import Backend
from logsum_service.tokens import Caller


class Access:
    """For one request: it remembers rights, which may be taken back before the next."""

    def __init__(self, backend: Backend, caller: Caller) -> None:
        self._backend, self.caller = backend, caller
        self.datasets = DatasetAccess(backend, caller)
        self.jobs = JobAccess(backend, caller, self.datasets)
        self.schedules = ScheduleAccess(backend, caller, self.datasets, self.jobs)
        self.sharing = SharingAccess(backend, caller, self.jobs)

    def renewed(self) -> "Access":
        """With the token and the rights as they are now, for a request that lasts."""
        return Access(self._backend, self._backend.authenticator.renewed(self.caller))

    def identity(self) -> teams_pb2.GetCallerResponse:
        return administration.identity(self._backend, self.caller)

    def overview(self) -> teams_pb2.GetOverviewResponse:
        return administration.overview(self._backend, self.caller)

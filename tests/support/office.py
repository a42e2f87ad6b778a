"""A front end's gRPC services in this process, for several owners. No worker serves it: tests end its jobs by hand."""

import asyncio
import threading
from contextlib import ExitStack

import grpc

import logsum
from logsum_engine.core.unit_output import UnitOutput
from logsum_service.backend import Backend
from logsum_service.rpc.services import add_services
from logsum_service.settings import FrontendSettings
from logsum_service.tokens import create_token
from logsum_workers.errors import Failure
from logsum_workers.jobs import JobFolder

NEVER = "0 0 29 2 *"


class Office:
    """Keyword arguments are its settings."""

    def __init__(self, folder, broker_url, **settings):
        self.tokens, self._exits = folder / "tokens.json", ExitStack()
        create_token(self.tokens, "nobody")
        self.settings = FrontendSettings(str(folder / "store"), broker_url, tokens=str(self.tokens), **settings)
        self.backend = Backend(self.settings)
        self.store = self.backend.store
        self.store.initialise()

    def __enter__(self):
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever)
        self._thread.start()
        asyncio.run_coroutine_threadsafe(self._start(), self._loop).result()
        return self

    async def _start(self):
        self._server = grpc.aio.server()
        add_services(self._server, self.backend)
        self.address = f"127.0.0.1:{self._server.add_insecure_port('127.0.0.1:0')}"
        await self._server.start()

    def __exit__(self, *_):
        self._exits.close()
        asyncio.run_coroutine_threadsafe(self._server.stop(1), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def client(self, owner, *teams, admin=False):
        token = create_token(self.tokens, owner, teams, admin)
        client = self._exits.enter_context(logsum.connect(self.address, token=token))
        client.token = token
        return client

    def folder(self, job):
        return JobFolder(self.store, job.owner, job.id)

    def succeed(self, job, value=1.0, converged=True, name="b_cost"):
        """With as much of a fit as a schedule's history reads. The estimate's error is 0.1."""
        fit = {"kind": "estimation", "warnings": [], "converged": converged, "loglik": -1.0, "n_observations": 9}
        record = fit | {"parameters": {name: {"value": value, "robust_se": 0.1}}, "derived": {}}
        self.folder(job).save_result(UnitOutput(record, {}))
        return job

    def fail(self, job, message="Row 3 is blank."):
        self.folder(job).finish("failed", Failure("DataError", "blank", message))
        return job

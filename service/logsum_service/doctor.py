"""Tries each part of a deployment as the service would use it, and names what is wrong."""

import json
import secrets
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from logsum_engine import __version__
from logsum_engine.core.errors import LogsumError
from logsum_service.tokens import read_grants
from logsum_workers.broker import STORE, WORKERS, Broker, BrokerError
from logsum_workers.cluster.access import ClusterAccess
from logsum_workers.errors import UnavailableError
from logsum_workers.rollcall import ROLLCALLS, Sighting, look_around
from logsum_workers.settings import QUEUES, check_certificate, items_of
from logsum_workers.store import open_store

OK, WARNING, FAILED, SKIPPED = "ok", "warning", "failed", "skipped"

_PATIENCE_SECONDS = 90  # for one part; a local Dask cluster has to start first
_ANSWER_SECONDS = 15  # workers look for a question every second, and then try their store
_CLOCK_SECONDS = 5  # beyond what a slow request and S3's whole seconds explain
_RENEWAL = timedelta(days=30)  # time enough to get a new certificate


@dataclass(frozen=True)
class Deployment:
    """What is empty is not tried."""

    store: str = ""
    broker: str = ""
    dask_scheduler: str = ""
    dask_key: str = ""
    tls_cert: str = ""
    tls_key: str = ""
    tokens: str = ""
    server: str = ""


@dataclass(frozen=True)
class Finding:
    part: str
    state: str
    detail: str


Verdict = tuple[str, str]  # a state and its detail


def try_part(part: str, trial: Callable[[], Verdict]) -> Finding:
    """In a thread that may be left behind, since a dead mount or a frozen server never answers."""
    verdicts = [(FAILED, f"No answer within {_PATIENCE_SECONDS} s. It may be frozen.")]

    def run() -> None:
        try:
            verdicts.append(trial())
        except Exception as error:
            verdicts.append((FAILED, str(error) if isinstance(error, LogsumError) else repr(error)))

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    thread.join(_PATIENCE_SECONDS)
    return Finding(part, *verdicts[-1])


class Doctor:
    """It writes one small object to the store, and removes it again. It never makes a store."""

    def __init__(self, deployment: Deployment) -> None:
        self._deployment, self._question = deployment, secrets.token_hex(8)
        self._left_object = False

    def findings(self) -> Iterator[Finding]:
        given = self._deployment
        trials: tuple[tuple[str, str, str, Callable[[], Verdict]], ...] = (
            ("store", given.store, "--store", self._try_store),
            ("broker", given.broker, "--broker", self._try_broker),
            ("workers", given.broker, "--broker", self._try_workers),
            ("dask", given.dask_scheduler, "--dask-scheduler", self._try_dask),
            ("certificate", given.tls_cert, "--tls-cert", lambda: _try_certificate(given.tls_cert, given.tls_key)),
            ("dask key", given.dask_key, "--dask-key", lambda: _try_certificate(given.dask_key)),
            ("tokens", given.tokens, "--tokens", self._try_tokens),
        )
        try:
            for part, setting, flag, trial in trials:
                yield try_part(part, trial) if setting else Finding(part, SKIPPED, f"No {flag} is given.")
        finally:
            if self._left_object:
                with suppress(UnavailableError):
                    open_store(given.store).delete(ROLLCALLS + self._question)

    def _try_store(self) -> Verdict:
        store, key, content = open_store(self._deployment.store), ROLLCALLS + self._question, secrets.token_bytes(16)
        store.confirm_present()
        store.confirm_writable()
        began = time.time()
        store.write(key, content)
        store.delete(key)
        self._left_object = store.create(key, content)
        if not self._left_object:
            return FAILED, f"{store.url} still holds an object that was deleted."
        if store.create(key, b"another"):
            return FAILED, f"{store.url} ignores conditional writes (If-None-Match). Use a server that has them."
        listed = {entry.key: entry.modified for entry in store.entries(ROLLCALLS)}
        if key not in listed or store.read(key) != content:
            return FAILED, f"{store.url} does not give back at once what was written to it."
        if (skew := max(began - listed[key], listed[key] - time.time())) > _CLOCK_SECONDS:
            return WARNING, f"The clocks of {store.url} and of this machine are {skew:.0f} s apart. Set them right."
        return OK, f"{store.url} writes, reads, lists and deletes."

    def _try_broker(self) -> Verdict:
        broker = Broker(self._deployment.broker)
        broker.confirm_usable()
        return OK, f"It takes every command. Units that wait: {sum(broker.queue_lengths().values())}."

    def _try_workers(self) -> Verdict:
        broker = Broker(self._deployment.broker)
        if broker.trouble():
            return SKIPPED, "They can be reached only through the broker."
        workers = {(worker.machine, worker.pid): worker for worker in broker.workers()}
        served = {queue for worker in workers.values() for queue in items_of(worker.queues)}
        problems = [f"No worker serves the {queue} queue. Start one." for queue in QUEUES if queue not in served]
        sightings: dict[tuple[str, str], Sighting] = {}
        broker.ask_workers(self._question, _ANSWER_SECONDS)
        deadline = time.monotonic() + _ANSWER_SECONDS
        while workers.keys() - sightings.keys() and time.monotonic() < deadline:
            time.sleep(0.1)
            with suppress(*BrokerError):
                answers = (Sighting(*json.loads(answer)) for answer in broker.answers(self._question))
                sightings = {(each.machine, each.pid): each for each in answers}
        for machine, pid in workers:
            problems += self._problems_of(f"The worker {pid} on {machine}", sightings.get((machine, pid)))
        if problems := problems or list(filter(None, [broker.holdup(STORE)])):
            return FAILED, " ".join(problems)
        if recent := broker.holdup(WORKERS):
            return WARNING, recent
        return OK, f"{len(workers)} answer, with {sum(worker.slots for worker in workers.values())} slot(s)."

    def _try_dask(self) -> Verdict:
        from distributed import Client

        access = ClusterAccess(self._deployment.dask_scheduler, self._deployment.dask_key)
        deadline = time.monotonic() + (_PATIENCE_SECONDS - 20 if access.local else 0)
        with access.demand():
            while True:
                try:
                    with Client(
                        access.address(), timeout=5, security=access.security(), set_as_default=False
                    ) as client:
                        answers = client.run(look_around, self._deployment.store, self._question, on_error="return")
                    reason = "has no workers. Start one, or see its log"
                except OSError as error:
                    answers, reason = {}, f"is out of reach: {error.__cause__ or error}. Check it, and --dask-key"
                if answers or time.monotonic() > deadline:
                    break
                time.sleep(0.5)
        problems = [] if answers else [f"The scheduler at {access.scheduler} {reason}."]
        for address, answer in answers.items():
            if isinstance(answer, Exception):
                problems.append(f"The Dask worker {address} failed with {answer!r}. It needs logsum {__version__}.")
            else:
                problems += self._problems_of(f"The Dask worker {address}", Sighting(*answer))
        return (FAILED, " ".join(problems)) if problems else (OK, f"{len(answers)} worker(s) answer.")

    def _problems_of(self, worker: str, sighting: Sighting | None) -> list[str]:
        if sighting is None:
            return [f"{worker} does not answer. It may be frozen, or wait for its store."]
        problems = []
        if sighting.version != __version__:
            problems.append(f"{worker} runs logsum {sighting.version}, and this is {__version__}.")
        if sighting.store_trouble:
            problems.append(f"{worker} says: {sighting.store_trouble}")
        elif self._left_object and not sighting.found_object:
            problems.append(f"{worker} has another store at {sighting.store}. Check its --store and its mounts.")
        return problems

    def _try_tokens(self) -> Verdict:
        count = len(read_grants(Path(self._deployment.tokens)).tokens)
        return (OK, f"The file holds {count}.") if count else (WARNING, "The file holds none, so nobody can call.")


def _try_certificate(certificate: str, key: str = "") -> Verdict:
    from cryptography import x509

    check_certificate(certificate, key or None)
    chain, now = x509.load_pem_x509_certificates(Path(certificate).read_bytes()), datetime.now(UTC)
    start, end = max(each.not_valid_before_utc for each in chain), min(each.not_valid_after_utc for each in chain)
    if now < start:
        return FAILED, f"{certificate} is not valid before {start:%Y-%m-%d %H:%M} UTC. Check this machine's clock."
    if now > end:
        return FAILED, f"{certificate} expired on {end:%Y-%m-%d}. Replace it."
    if now > end - _RENEWAL:
        return WARNING, f"{certificate} expires on {end:%Y-%m-%d}. Replace it before then."
    names = []
    with suppress(x509.ExtensionNotFound):
        hosts = chain[0].extensions.get_extension_for_class(x509.SubjectAlternativeName)
        names = [str(name.value) for name in hosts.value]
    return OK, f"It is valid until {end:%Y-%m-%d}{', for ' + ', '.join(names) if names else ''}."

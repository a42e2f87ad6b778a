"""Kills and freezes a service's processes at random. Each job must end once, with its undisturbed result.

Run from the repository's root: python -m benchmarks.soak [--faults 1000]. It starts `logsum serve` and an S3 server on
loopback, and touches no other process. Markdown goes to standard output, and the exit status is 1 if a job went wrong.
"""

import argparse
import json
import random
import signal
import sys
import tempfile
import threading
import time
import warnings
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

import logsum
from logsum.remote import connection

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from support.s3 import BUCKET, S3Server
from support.service import Service, is_alive
from support.service_models import NESTED, TRIPS, mixed

LEASE_SECONDS = 2
FREEZE_SECONDS = (0.5, 1, 3, 3, 5, 5, 15, 40)  # within a lease, beyond it, and beyond the wait for a frozen process
KILLED_SHARE = 1 / 3  # a restart costs seconds of CPU, and a process that wakes up late is the harder case
CLIENTS = 8
FAULTS_PER_JOB = 8  # then the faults wait for a job to end, so that they meet a service at work
PATIENCE_SECONDS = 1200  # a job that takes longer is stuck
SECOND_LOOK_SECONDS = 90  # by then every process that was frozen when a job ended has woken up, or is dead
SCENARIOS = {"scenarios": {"dearer": {"gc": {"air": "gc * 1.2"}}, "quicker": {"ttme": {"train": "ttme / 2"}}}}
ROLES = {"frontend": "front end", "broker": "broker", "dask-scheduler": "Dask scheduler"}


@dataclass(frozen=True)
class Outcome:
    record: str
    tables: dict[str, str]

    @classmethod
    def of(cls, job: Any) -> "Outcome":
        result = job.result(timeout=PATIENCE_SECONDS, progress=False)
        tables = result.tables() if hasattr(result, "tables") else {}
        return cls(result.to_json(), {name: table.to_csv() for name, table in tables.items()})


class Load:
    """Clients that run one job after another, and look at each again once no process can still be writing to it."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self.client, batch = service.client(), service.client(batch=True)
        data, values = self.client.datasets.publish("trips", TRIPS), logsum.estimate(NESTED, TRIPS)
        self._kinds: dict[str, Callable[[], Any]] = {
            "fit": lambda: self.client.estimate(NESTED, data),
            "bootstrap": lambda: batch.estimate(NESTED, data, bootstrap=20),
            "mixed": lambda: self.client.estimate(mixed(draws=500), data, starts=2),
            "Dask": lambda: batch.estimate(NESTED | {"nests": {}, "parameters": ["b_*"]}, data, partitions=2),
            "simulation": lambda: self.client.simulate(NESTED, data, values, SCENARIOS, intervals="covariance"),
        }
        self._undisturbed = {}
        for kind, submit in self._kinds.items():
            self._undisturbed[kind] = Outcome.of(job := submit())
            job.delete()
        self.ended: Counter[str] = Counter()
        self.wrong: list[str] = []
        self.unfinished: set[str] = set()
        self.stop = threading.Event()

    def run(self, chance: random.Random) -> None:
        ended = []
        while not self.stop.wait(chance.uniform(0, 10)):
            kind = chance.choice(list(self._kinds))
            job = self._kinds[kind]()
            self.unfinished.add(job.id)
            if self._check(kind, job):
                ended.append((time.monotonic(), kind, job, job.to_dict()))
            self.unfinished.remove(job.id)
            self.ended[kind] += 1
            while ended and time.monotonic() - ended[0][0] > SECOND_LOOK_SECONDS:
                self._look_again(*ended.pop(0)[1:])
        for each in ended:
            self._look_again(*each[1:])

    def _check(self, kind: str, job: Any) -> bool:
        try:
            problem = "" if Outcome.of(job) == self._undisturbed[kind] else "has another result"
        except (logsum.LogsumError, TimeoutError) as error:
            problem = f"gave {error!r}"
        if problem:
            self.wrong.append(f"The {kind} job {job.id} {problem}.")
            print(self.wrong[-1], file=sys.stderr, flush=True)
        return not problem

    def _look_again(self, kind: str, job: Any, facts: dict[str, Any]) -> None:
        again = self.client.job(job.id)
        if again.to_dict() != facts:
            self.wrong.append(f"The {kind} job {job.id} ended a second time.")
        elif self._check(kind, again):
            again.delete()

    def audit(self) -> None:
        self.wrong += [f"Job {job.id} is left over, {job.state}." for job in self.client.jobs(limit=1000)]
        ends = Counter(
            line["job"] for line in self._service.log() if line["message"] in ("job succeeded", "job failed")
        )
        self.wrong += [f"Job {job} was announced as ended {count} times." for job, count in ends.items() if count > 1]


class Faults:
    def __init__(self, service: Service, s3: S3Server, chance: random.Random) -> None:
        self._service, self._s3, self._chance = service, s3, chance
        self._frozen: dict[psutil.Process, threading.Timer] = {}
        self._s3_restart = threading.Thread()
        self.counts: Counter[tuple[str, str]] = Counter()

    def _processes(self) -> dict[str, list[psutil.Process]]:
        """By role. All but the S3 server are the launcher's descendants."""
        recorded = json.loads((self._service.folder / "processes.json").read_text())["processes"]
        names, found = {each["pid"]: each["name"] for each in recorded}, {}
        for process in self._service.processes():
            with suppress(psutil.Error):
                if name := names.get(process.pid):
                    role = ROLES.get(name, "Dask worker" if name.startswith("dask") else "Celery worker")
                elif names.get(process.ppid(), "").endswith("worker") and "_tracker" not in str(process.cmdline()):
                    role = "pool child"
                else:
                    continue
                found.setdefault(role, []).append(process)
        if not self._s3_restart.is_alive():
            found["S3 server"] = [psutil.Process(self._s3._process.pid)]
        return found

    def strike(self) -> None:
        self._frozen = {process: thaw for process, thaw in self._frozen.items() if thaw.is_alive()}
        processes = self._processes()
        role = self._chance.choice(sorted([*processes, *({"pool child"} & processes.keys())]))  # they do the work
        victim = self._chance.choice(processes[role])
        if victim in self._frozen or not is_alive(victim):
            return
        with suppress(psutil.NoSuchProcess):
            if self._chance.random() >= KILLED_SHARE:
                victim.suspend()
                self._frozen[victim] = threading.Timer(self._chance.choice(FREEZE_SECONDS), _thaw, (victim,))
                self._frozen[victim].start()
                self.counts[role, "frozen"] += 1
                return
            if role == "S3 server":
                self._s3.kill()
                self._s3_restart = threading.Thread(target=self._s3.start)
                self._s3_restart.start()
            else:
                victim.kill()
            self.counts[role, "killed"] += 1

    def end(self) -> None:
        for victim, thaw in self._frozen.items():
            thaw.cancel()
            _thaw(victim)
        if self._s3_restart.is_alive():
            self._s3_restart.join()


def _thaw(process: psutil.Process) -> None:
    with suppress(psutil.NoSuchProcess):
        process.resume()


def soak(folder: Path, count: int, gap: float, seed: int) -> bool:
    chance, started = random.Random(seed), time.monotonic()
    connection.PATIENCE_SECONDS = PATIENCE_SECONDS  # a submission that is given up may or may not have made a job
    # No unit may be given up, however often it is hit.
    settings = {"lease_seconds": LEASE_SECONDS, "checkpoint_seconds": 0.1, "max_attempts": count + 1, "dask_workers": 2}
    with (
        S3Server(folder / "s3") as s3,
        Service(folder, s3.environment, cores=1, store=f"s3://{BUCKET}/soak", **settings) as service,
        ThreadPoolExecutor(CLIENTS) as pool,
    ):
        load, faults = Load(service), Faults(service, s3, chance)
        clients = [pool.submit(load.run, random.Random(chance.random())) for _ in range(CLIENTS)]
        amid_jobs = 0
        try:
            while (done := faults.counts.total()) < count and not any(client.done() for client in clients):
                time.sleep(chance.expovariate(1 / gap))
                if done < FAULTS_PER_JOB * (load.ended.total() + 1):
                    busy = bool(load.unfinished)
                    faults.strike()
                    amid_jobs += busy * (faults.counts.total() - done)
                    if faults.counts.total() > done and (done + 1) % 10 == 0:
                        tally = f"{done + 1} faults, {load.ended.total()} jobs, {len(load.wrong)} wrong"
                        print(f"{time.monotonic() - started:.0f} s: {tally}", file=sys.stderr, flush=True)
        finally:
            faults.end()
            load.stop.set()
        for client in clients:
            client.result()
        load.audit()

    print("| process | killed | frozen |\n| --- | --- | --- |")
    for role in sorted({role for role, _ in faults.counts}, key=str.lower):
        print(f"| {role} | {faults.counts[role, 'killed']} | {faults.counts[role, 'frozen']} |")
    kinds = ", ".join(f"{number} {kind}" for kind, number in sorted(load.ended.items()))
    print(f"\n{faults.counts.total()} faults in {time.monotonic() - started:.0f} s, {amid_jobs} with a job unfinished.")
    print(f"{load.ended.total()} jobs ({kinds}), with {len(load.wrong)} findings.", *load.wrong, sep="\n")
    return not load.wrong


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=1000)
    parser.add_argument("--gap", type=float, default=1.5, help="mean seconds between two faults")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, help="a new folder in which to keep the store and the logs")
    options = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that nothing is left frozen
    warnings.simplefilter("ignore", logsum.LogsumWarning)  # they are part of the results that are compared
    with tempfile.TemporaryDirectory(prefix="logsum-soak-") as scratch:
        folder = options.keep or Path(scratch)
        folder.mkdir(exist_ok=not options.keep)
        return int(not soak(folder, options.faults, options.gap, options.seed))


if __name__ == "__main__":
    sys.exit(main())

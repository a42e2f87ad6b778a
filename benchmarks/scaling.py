"""How an MNL-OGEV fit through the service scales: with the sample, with the workers, and what a round costs.

Run from the repository's root: python -m benchmarks.scaling. Markdown goes to standard output.
"""

import argparse
import re
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.parquet as pq

import logsum
from examples.bay_area import sample
from logsum.remote import Client
from logsum.temporary_cluster import TemporaryCluster
from logsum_engine.core.threads import set_threads
from logsum_engine.likelihood.objective import Objective
from logsum_engine.loading.binding import bind
from logsum_engine.loading.loader import load_spec
from logsum_engine.model.model import Model
from logsum_engine.readers.options import ReadOptions

WARM_UP_TRIPS = 5_000
ROUND_TRIPS = 500
ROUNDS = 200
MIB = 2**20


@dataclass(frozen=True)
class Memory:
    """Resident bytes. Libraries that the processes share count once for each."""

    total: int = 0
    outside_dask: int = 0


@dataclass(frozen=True)
class Run:
    seconds: float
    peak: Memory
    loglik: float


def trips_file(folder: Path, trips: int) -> Path:
    """Simulated once, and kept."""
    path = folder / f"trips-{trips}.parquet"
    if not path.exists():
        print(f"simulating {trips:,} trips into {path}", file=sys.stderr)
        tables = (pa.Table.from_pandas(chunk, preserve_index=False) for chunk in sample.chunks(trips))
        first, draft = next(tables), path.with_suffix(".draft")
        with pq.ParquetWriter(draft, first.schema, compression="zstd") as writer:
            writer.write_table(first, row_group_size=62_500)
            for table in tables:
                writer.write_table(table, row_group_size=62_500)
        draft.replace(path)
    return path


def model_for(path: Path) -> Model:
    return bind(load_spec(sample.MODEL.read_text()), pq.read_schema(path).names)


def service_processes() -> dict[psutil.Process, bool]:
    """And whether each belongs to Dask."""
    children = psutil.Process().children(recursive=True)
    return {process: "logsum_workers.cluster" in process.cmdline() for process in children}


def memory_of(processes: dict[psutil.Process, bool]) -> Memory:
    total = outside = psutil.Process().memory_info().rss  # this process is the client
    for process, is_dask in processes.items():
        with suppress(psutil.Error):
            resident = process.memory_info().rss
            total, outside = total + resident, outside + resident * (not is_dask)
    return Memory(total, outside)


@contextmanager
def warm_service(folder: Path, workers: int) -> Iterator[Client]:
    """Every sample goes to one-thread Dask workers, which are already running."""
    flags = {"cores": workers, "dask-workers": workers, "dask-above-mb": 0, "data-prefixes": folder.as_uri(), "port": 0}
    command = [sys.executable, "-m", "logsum", "serve", *(f"--{flag}={value}" for flag, value in flags.items())]
    with ExitStack() as stack:
        state = stack.enter_context(tempfile.TemporaryDirectory(dir=folder))
        service = stack.enter_context(subprocess.Popen([*command, f"--dir={state}"], stdout=subprocess.PIPE, text=True))
        stack.callback(service.terminate)
        ready = re.search(r"ready on (\S+)", service.stdout.readline()) or sys.exit("The service did not start.")
        client = stack.enter_context(logsum.connect(ready[1]))
        # Every pool child has to load Dask's client once.
        jobs = [client.estimate(sample.MODEL, trips_file(folder, WARM_UP_TRIPS).as_uri()) for _ in range(workers + 1)]
        for job in jobs:
            job.result(progress=False)
        yield client


def fit(client: Client, path: Path) -> Run:
    """From submission to result: regrouping, preparation, the fit and its standard errors."""
    print(f"fitting {path.name}", file=sys.stderr)
    processes, done = service_processes(), threading.Event()
    seen = [memory_of(processes)]

    def watch() -> None:
        while not done.wait(0.1):
            seen.append(memory_of(processes))

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    started = time.perf_counter()
    result = client.estimate(sample.MODEL, path.as_uri(), starts=1).result(progress=False)
    seconds = time.perf_counter() - started
    done.set()
    watcher.join()
    estimates = result.parameters
    misses = [
        abs(estimates.loc[name, "value"] - true) / estimates.loc[name, "se"] for name, true in sample.TRUTH.items()
    ]
    if not result.converged or np.nanmax(misses) > 5:
        sys.exit(f"The fit of {path.name} did not recover the values that the trips were simulated from.")
    time.sleep(1.5)  # until the workers have let the partitions go
    peak = Memory(max(each.total for each in seen), max(each.outside_dask for each in seen))
    return Run(seconds, peak, result.loglik)


def round_seconds(path: Path, workers: int) -> float:
    """The median time of one evaluation whose arithmetic is next to nothing, with a partition on each worker."""
    print(f"timing rounds on {workers} workers", file=sys.stderr)
    set_threads(workers)
    with TemporaryCluster(workers) as cluster:
        model = model_for(path)
        objective = Objective(model, cluster.source(path, ReadOptions(), workers).split(model))
        point, seconds = np.array([sample.TRUTH[name] for name in model.parameter_names]), []
        for _ in range(ROUNDS):
            started = time.perf_counter()
            objective.at(point)
            seconds.append(time.perf_counter() - started)
    return statistics.median(seconds)


def print_sizes(runs: dict[int, Run], base: Memory, columns: int) -> None:
    print(f"Two one-thread Dask workers. The numeric data are {columns} columns at 8 bytes a cell.")
    print(f"At rest, all processes hold {base.total / MIB:,.0f} MiB, {base.outside_dask / MIB:,.0f} outside Dask.\n")
    print("| trips | seconds | us a trip | data, MiB | peak, MiB | (peak - rest) / data | peak outside Dask, MiB |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    for trips, run in runs.items():
        data = 8 * trips * columns
        print(
            f"| {trips:,} | {run.seconds:.1f} | {run.seconds / trips * 1e6:.1f} | {data / MIB:,.0f} "
            f"| {run.peak.total / MIB:,.0f} | {(run.peak.total - base.total) / data:.2f} "
            f"| {run.peak.outside_dask / MIB:,.0f} |"
        )


def print_rounds(rounds: dict[int, float]) -> None:
    print("\n| workers | ms a round |\n| --- | --- |")
    for workers, seconds in rounds.items():
        print(f"| {workers} | {seconds * 1e3:.1f} |")
    if len(rounds) > 1:
        slope, fixed = statistics.linear_regression(list(rounds), list(rounds.values()))
        print(
            f"\nA line through these has {slope * 1e3:.2f} ms a worker. "
            f"It puts a round on 64 workers at {(fixed + 64 * slope) * 1e3:.0f} ms, which is an estimate."
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trips", type=int, nargs="+", default=[100_000, 1_000_000, 10_000_000])
    parser.add_argument("--compare", type=int, default=1_000_000, help="the trips for one worker against two; 0: skip")
    parser.add_argument("--round-workers", type=int, nargs="*", choices=range(1, 9), default=[1, 2, 8])
    parser.add_argument("--data", type=Path, default=Path(tempfile.gettempdir(), "logsum-scaling"), help="the cache")
    parser.add_argument("--generate", action="store_true", help="only simulate the data")
    options = parser.parse_args()
    folder = options.data.resolve()
    folder.mkdir(parents=True, exist_ok=True)
    sizes = sorted({*options.trips, options.compare} - {0})
    files = {trips: trips_file(folder, trips) for trips in (ROUND_TRIPS, WARM_UP_TRIPS, *sizes)}
    if options.generate:
        return

    with warm_service(folder, workers=2) as client:
        base = memory_of(service_processes())
        runs = {trips: fit(client, files[trips]) for trips in sizes}
    print_sizes(runs, base, len(model_for(files[ROUND_TRIPS]).columns))
    if options.compare:
        with warm_service(folder, workers=1) as client:
            one, two = fit(client, files[options.compare]), runs[options.compare]
        if one.loglik != two.loglik:
            sys.exit(f"One worker found {one.loglik!r}, and two found {two.loglik!r}.")
        print(
            f"\nAt {options.compare:,} trips one worker takes {one.seconds:.1f} s and two take {two.seconds:.1f} s: "
            f"{one.seconds / two.seconds:.2f} times as fast."
        )
    if options.round_workers:
        print_rounds({workers: round_seconds(files[ROUND_TRIPS], workers) for workers in options.round_workers})


if __name__ == "__main__":
    main()

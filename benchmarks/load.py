"""Many small jobs from many clients at once, and what the service adds to one small job.

Run from the repository's root: python -m benchmarks.load. Markdown goes to standard output.
"""

import argparse
import statistics
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import logsum

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
MODEL = EXAMPLES / "travelmode.yaml"
DATA = EXAMPLES / "data" / "travelmode.csv"
REPEATS = 30


def median_seconds(call: Callable[[], Any]) -> float:
    seconds = []
    for _ in range(REPEATS):
        started = time.perf_counter()
        call()
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds)


def run_client(address: str, trips: pd.DataFrame, loglik: float, jobs: int) -> list[tuple[float, float]]:
    """One job after another, on its own connection. For each, the seconds until it is accepted and until its result."""
    latencies = []
    with logsum.connect(address) as client:
        for _ in range(jobs):
            started = time.perf_counter()
            job = client.estimate(MODEL, trips, starts=1)
            accepted = time.perf_counter()
            result = job.result(progress=False)
            latencies.append((accepted - started, time.perf_counter() - started))
            if result.loglik != loglik:
                sys.exit(f"Job {job.id} found {result.loglik!r}, and the library {loglik!r}.")
    return latencies


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=500)
    parser.add_argument("--clients", type=int, default=20)
    options = parser.parse_args()
    trips = pd.read_csv(DATA)
    loglik = logsum.estimate(MODEL, trips, starts=1).loglik
    shares = [len(range(client, options.jobs, options.clients)) for client in range(options.clients)]

    with logsum.local_service() as client, ThreadPoolExecutor(options.clients) as pool:
        as_client = partial(run_client, client.address, trips, loglik)
        list(pool.map(as_client, [5] * 4))  # warms every pool child
        here = median_seconds(lambda: logsum.estimate(MODEL, trips, starts=1))
        there = median_seconds(lambda: client.estimate(MODEL, trips, starts=1).result(progress=False))
        started = time.perf_counter()
        latencies = np.array([each for finished in pool.map(as_client, shares) for each in finished])
        seconds = time.perf_counter() - started

    print(
        f"One job on a warm worker takes {there * 1e3:.0f} ms, against {here * 1e3:.0f} ms in-process: "
        f"the service adds {(there - here) * 1e3:.0f} ms (medians of {REPEATS}).\n"
    )
    print(
        f"{len(latencies)} of {options.jobs} jobs from {options.clients} clients finished with the library's result, "
        f"in {seconds:.1f} s: {len(latencies) / seconds:.1f} a second.\n"
    )
    print("| ms from the call until | median | 90% | 99% | longest |\n| --- | --- | --- | --- | --- |")
    for name, column in zip(("accepted", "the result"), latencies.T, strict=True):
        print(f"| {name} | {' | '.join(f'{each * 1e3:,.0f}' for each in np.percentile(column, [50, 90, 99, 100]))} |")


if __name__ == "__main__":
    main()

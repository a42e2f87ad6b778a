"""A destination choice over every zone of a simulated region: its time against the floor, and its memory.

python -m benchmarks.zones [--zones 3000] [--trips 25000 50000 100000] [--model nested]

Each fit is a whole `logsum estimate` in a process of its own, on one thread. Times are CPU seconds.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.kernel import floor_kernels
from logsum_engine.jobs.request import Estimate, JobRequest
from logsum_engine.jobs.workspace import Workspace
from logsum_engine.kernels.tables import LANES, aligned
from logsum_engine.likelihood.partition import TableSource
from logsum_engine.readers.input_files import open_input
from logsum_engine.readers.omx_writing import write_omx

TRUTH = {"b_distance": -0.25, "b_size": 0.8, "g_offices": -0.5, "g_income": 0.4}
# Income gives every trip a size term of its own, so that no two trips share a sum over the zones.
PLAIN: dict[str, Any] = {
    "data": {"choice": "destination"},
    "inputs": {"zones": {"key": "zone"}, "skims": {"zones": "zone"}},
    "alternatives": "zones",
    "parameters": ["b_*", "g_*", "lambda_*"],
    "utility": {
        "all": "b_distance * skims.distance[home, {alt}]"
        " + b_size * log(zones.shops[{alt}] + exp(g_offices + g_income * income) * zones.offices[{alt}])"
    },
}
MODELS = {
    "plain": PLAIN,
    "nested": PLAIN | {"structure": {"type": "nested", "by": "zones.district", "lambda": "lambda_district"}},
    "sampled": PLAIN | {"sampling": {"count": 30, "weight": "exp(-0.2 * skims.distance[home, {alt}])"}},
}
_TRIPS_AT_A_TIME = 1000
_ZONES_A_DISTRICT = 60


def write_region(folder: Path, zones: int, trips: int) -> pd.DataFrame:
    random = np.random.default_rng(0)
    places, ids = random.uniform(0, 60, (zones, 2)), np.arange(zones) * 3 + 1
    distance = (np.hypot(*(places.T[:, :, None] - places.T[:, None])) + 0.5).astype(np.float32)
    shops, offices = random.lognormal(4, 1, (2, zones)).round() + 1
    district = places[:, 0].argsort().argsort() // _ZONES_A_DISTRICT
    table = pd.DataFrame({"zone": ids, "shops": shops, "offices": offices, "district": district})
    table.to_csv(folder / "zones.csv", index=False)
    write_omx(folder / "skims.omx", {"distance": distance}, {"zone": ids})
    homes, income, chosen = random.integers(0, zones, trips), random.normal(0, 1, trips), []
    for some in np.array_split(np.arange(trips), -(-trips // _TRIPS_AT_A_TIME)):
        size = shops + np.exp(TRUTH["g_offices"] + TRUTH["g_income"] * income[some, None]) * offices
        shares = (np.exp(TRUTH["b_distance"] * distance[homes[some]]) * size ** TRUTH["b_size"]).cumsum(axis=1)
        chosen.append((shares < random.random((len(some), 1)) * shares[:, -1:]).sum(axis=1))
    columns = {"trip": np.arange(trips), "home": ids[homes], "income": income}
    return pd.DataFrame(columns | {"destination": ids[np.concatenate(chosen)]})


def cpu_seconds(call: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        began = time.process_time()
        call()
        times.append(time.process_time() - began)
    return min(times)


def floor_nanoseconds() -> float:
    """Each trip and zone needs one logarithm, of the size, and one exponential."""
    rows, out = aligned(32, LANES), aligned(32, LANES)
    rows[:] = np.random.default_rng(0).uniform(0.5, 2, rows.shape)
    seconds = (cpu_seconds(lambda each=each: each(rows, out, 10_000), 20) for each in floor_kernels()[1:])
    return sum(seconds) * 1e9 / (10_000 * rows.size)


def evaluation_seconds(model: dict[str, Any], trips: pd.DataFrame, inputs: dict[str, Path]) -> float:
    source = TableSource(trips, {name: open_input(path) for name, path in inputs.items()})
    objective = Workspace(JobRequest(json.dumps(model), Estimate()), source).objective
    points = iter(np.random.default_rng(0).uniform(0.1, 0.9, (9, len(objective.model.parameters))))
    return cpu_seconds(lambda: objective.at(next(points)), 4)


def whole_fit(folder: Path, inputs: dict[str, Path]) -> tuple[float, float, dict[str, Any]]:
    """The command's CPU seconds, its peak memory in MiB, and its result."""
    command = [sys.executable, "-m", "logsum", "estimate", folder / "model.json", folder / "trips.csv", "--json"]
    flags = [f"--input={name}={path}" for name, path in inputs.items()]
    with (folder / "fit.json").open("w") as output:
        usage = os.wait4(subprocess.Popen([*command, *flags], stdout=output).pid, 0)[2]
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, json.loads((folder / "fit.json").read_text())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--zones", type=int, default=3000)
    parser.add_argument("--trips", type=int, nargs="+", default=[25_000, 50_000, 100_000])
    parser.add_argument("--model", choices=MODELS, default="plain")
    arguments = parser.parse_args()
    os.environ["LOGSUM_THREADS"] = "1"
    model = MODELS[arguments.model]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        inputs = {"zones": folder / "zones.csv", "skims": folder / "skims.omx"}
        (folder / "model.json").write_text(json.dumps(model))
        everyone = write_region(folder, arguments.zones, max(arguments.trips))
        fits = []
        for count in arguments.trips:  # first, since a child's peak memory starts from its parent's
            everyone[:count].to_csv(folder / "trips.csv", index=False)
            fits.append(whole_fit(folder, inputs))
        print(f"The floor is {floor_nanoseconds():.2f} ns a trip and zone.\n")
        print(
            "| trips | an evaluation, ns a trip and zone | fit, s | peak MiB | largest miss of the truth, in errors |"
        )
        print("| --- " * 5 + "|")
        for count, (seconds, memory, fit) in zip(arguments.trips, fits, strict=True):
            each_cell = evaluation_seconds(model, everyone[:count], inputs) * 1e9 / (count * arguments.zones)
            estimates = fit["parameters"]
            miss = max(abs(estimates[name]["value"] - value) / estimates[name]["se"] for name, value in TRUTH.items())
            print(f"| {count:,} | {each_cell:.2f} | {seconds:.1f} | {memory:.0f} | {miss:.1f} |", flush=True)


if __name__ == "__main__":
    main()

"""Where a warm fit spends its time, step by step.

python -m benchmarks.steps [MODEL DATA]

Without arguments it fits the simulated Bay Area MNL-OGEV. As in the comparison with other packages, each fit has a new
DataFrame and follows a garbage collection, which leaves the processor's caches cold.
"""

import argparse
import gc
import pkgutil
import time
import warnings
from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack
from statistics import median
from typing import Any
from unittest import mock

import pandas as pd

import logsum

FITS = 25
# Each step is a function under the name by which its caller knows it. A step's time leaves out the steps inside it.
STEPS = {
    "reading the model": ["jobs.workspace.model_of"],
    "preparing and hashing the data": ["likelihood.partition.Partition.prepare"],
    "the kernel": ["likelihood.runner.Runner._run"],
    "the optimiser's own work": ["jobs.plans.estimate.staged_start", "jobs.plans.estimate.maximise"],
    "diagnostics and the record": ["jobs.plans.estimate.fit_record"],
    "the table of estimates": ["results.estimation._estimates"],
}


class Stopwatch:
    def __init__(self) -> None:
        self.seconds: dict[str, float] = defaultdict(float)
        self._inside = [0.0]

    def timed(self, step: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **options: Any) -> Any:
            self._inside.append(0.0)
            start = time.perf_counter()
            result = function(*arguments, **options)
            elapsed = time.perf_counter() - start
            self.seconds[step] += elapsed - self._inside.pop()
            self._inside[-1] += elapsed
            return result

        return call


def one_fit(model: Any, table: pd.DataFrame) -> dict[str, float]:
    watch, frame = Stopwatch(), table.copy()
    with ExitStack() as stack:
        for step, names in STEPS.items():
            for name in (f"logsum_engine.{each}" for each in names):
                stack.enter_context(mock.patch(name, watch.timed(step, pkgutil.resolve_name(name))))
        gc.collect()
        watch.timed("the rest", lambda: logsum.estimate(model, frame, starts=1).parameters["se"].to_numpy())()
    return watch.seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="*", metavar="MODEL DATA", help="a model file and a CSV file")
    files = parser.parse_args().files
    if len(files) not in (0, 2):
        parser.error("give both a model file and a CSV file, or neither")
    if files:
        model, table = files[0], pd.read_csv(files[1])
    else:
        from examples.bay_area import sample as bay_area

        model, table = bay_area.MODEL, bay_area.trips(size=20_000)
    warnings.simplefilter("ignore", logsum.LogsumWarning)
    _, *fits = (one_fit(model, table) for _ in range(1 + FITS))
    medians = {step: median(fit[step] for fit in fits) for step in [*STEPS, "the rest"]}
    print("| step | ms | share |\n| --- | --- | --- |")
    for step, seconds in medians.items():
        print(f"| {step} | {1000 * seconds:.1f} | {seconds / sum(medians.values()):.0%} |")


if __name__ == "__main__":
    main()

"""The timed process: `timing.py TASK.json` loads the data, calls one program's fit, and writes what each call took.

It runs in the program's own environment, so it needs nothing but pandas.
"""

import gc
import importlib
import json
import math
import sys
import time
from collections.abc import Iterable
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

import pandas as pd

MOST_WARM_CALLS = 15
WARM_SECONDS = 5  # No further warm call starts once they have taken this long.


@dataclass(frozen=True)
class Task:
    program: str
    case: str
    model: str
    data: str
    draws: int | None
    bootstrap: int
    packages: list[str]  # the program's own, then others whose versions matter
    output: str


@dataclass(frozen=True)
class Fit:
    loglik: float
    errors: Iterable[float]
    note: str = ""  # where the result holds less than errors from the Hessian


def time_calls(task: Task) -> dict:
    fit = importlib.import_module(f"with_{task.packages[0]}").fit
    loaded = pd.read_csv(task.data)
    calls: list[dict] = []
    while wants_another([call["seconds"] for call in calls]):
        frame = loaded.copy()  # A new object, so that nothing can be remembered by its identity.
        gc.collect()
        start = time.perf_counter()
        result = fit(task, frame)
        errors = [float(error) for error in result.errors]
        seconds = time.perf_counter() - start
        calls.append({"seconds": seconds, "loglik": float(result.loglik)})
    finite = errors and all(math.isfinite(error) and error > 0 for error in errors)
    return {
        "calls": calls,
        "note": result.note if finite else "standard errors missing or not finite",
        "versions": {name: metadata.version(name) for name in task.packages},
    }


def wants_another(seconds: list[float]) -> bool:
    warm = seconds[1:]
    return len(warm) < MOST_WARM_CALLS and sum(warm) < WARM_SECONDS


if __name__ == "__main__":
    task = Task(**json.loads(Path(sys.argv[1]).read_text()))
    Path(task.output).write_text(json.dumps(time_calls(task)))

"""CPU seconds of the reference fits with other outcomes, in logsum and Biogeme, as a table in Markdown.

Each program fits on one core, from a loaded DataFrame to a result with standard errors, with Apollo's draws. Biogeme
fits once, in a process of its own, after its model has given the right log-likelihood at the reference's estimates.
"""

import argparse
import json
import os
import resource
import signal
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import pandas as pd
import psutil
import yaml
from measure import MEMORY_SHARE, check_loglik, hardware
from programs import PROGRAMS, python_of
from rows import BenchmarkError, Case, read_case
from run import add_folders
from tables import figure, table

import logsum

DRAWS: dict[str, dict[str, int]] = {
    "drug_ranked": {},
    "drug_best_worst": {},
    "time_use_shares": {},
    "london_ordered_logit": {},
    "london_ordered_probit": {},
    "time_use_mdcev": {},
    "drug_hybrid": {"count": 200},
    "london_mode_and_hour": {"count": 500},
    "swiss_route_within": {"count": 100, "case_count": 20},
}
IN_BIOGEME = Path(__file__).resolve().parent / "fits" / "outcomes_in_biogeme.py"
ENOUGH_SECONDS = 2  # of repeated fits. The fastest counts, since the very first loads the kernels.


def logsum_seconds(case: Case, draws: dict[str, int], starts: int | None) -> float:
    model, data = yaml.safe_load(case.model.read_text()) | ({"draws": draws} if draws else {}), pd.read_csv(case.data)
    times: list[float] = []
    while len(times) < 2 or sum(times) < ENOUGH_SECONDS:
        began = time.process_time()
        result = logsum.estimate(model, data, starts=starts)
        times.append(time.process_time() - began)
        check_loglik(case, result.loglik)
    return min(times)


def run_biogeme(python: Path, case: Case, draws: int, most_seconds: int, *flags: str) -> dict[str, float]:
    def limit() -> None:
        if hasattr(os, "sched_setaffinity"):  # JAX's threads would otherwise spin on the other cores
            os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
        resource.setrlimit(resource.RLIMIT_CPU, (most_seconds, most_seconds + 5))  # the first sends SIGXCPU
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (int(psutil.virtual_memory().total * MEMORY_SHARE),) * 2)

    name, reference = case.model.stem, case.model.with_suffix(".json")
    command: list[Path | str] = [python, IN_BIOGEME, name, case.data, reference, str(draws), *flags]
    with tempfile.TemporaryDirectory(prefix="logsum-benchmark-") as scratch:
        ended = subprocess.run(command, cwd=scratch, capture_output=True, text=True, preexec_fn=limit)
    if ended.returncode == -signal.SIGXCPU:
        raise BenchmarkError(f"stopped unfinished after {most_seconds} s")
    if ended.returncode:
        last_line = ended.stderr.strip().rpartition("\n")[2]
        raise BenchmarkError(f"failed with status {ended.returncode}: {last_line}")
    report = json.loads(ended.stdout.splitlines()[-1])
    check_loglik(case, report["loglik"])
    return report


def biogeme_cells(python: Path, case: Case, draws: dict[str, int], most_seconds: int, ours: float) -> list[str]:
    if "case_count" in draws:
        return ["", "", "", "it has no draws within a person"]
    agreed = ""
    try:
        agreed = f"{run_biogeme(python, case, draws.get('count', 0), most_seconds)['loglik']:.3f}"
        fit = run_biogeme(python, case, draws.get("count", 0), most_seconds, "--fit")
    except BenchmarkError as error:
        return [agreed, "", "", str(error)]
    return [f"{fit['loglik']:.3f}", figure(fit["seconds"]), f"{figure(fit['seconds'] / ours)}x", ""]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_folders(parser)
    parser.add_argument("--only", action="append", choices=DRAWS, metavar="CASE", help="may be repeated: %(choices)s")
    parser.add_argument("--alone", action="store_true", help="time logsum alone")
    parser.add_argument("--most-seconds", type=int, default=180, help="of CPU for Biogeme (default: %(default)s)")
    arguments = parser.parse_args()
    os.environ["LOGSUM_THREADS"] = "1"
    warnings.simplefilter("ignore", logsum.LogsumWarning)
    header = ["case", "reference's log-likelihood", "one start (s)", "defaults (s)"]
    python = None
    if not arguments.alone:
        arguments.cache.mkdir(parents=True, exist_ok=True)
        python = python_of(PROGRAMS["biogeme"], arguments.cache.resolve())
        header += ["Biogeme's log-likelihood", "Biogeme (s)", "ratio at the defaults", "note"]
    print(table(header, []), flush=True)
    for name in arguments.only or DRAWS:
        case, draws = read_case(arguments.reference, f"outcomes/{name}"), DRAWS[name]
        one, searched = (logsum_seconds(case, draws, starts) for starts in (1, None))
        cells = [f"`{name}`", f"{case.loglik:.3f}", figure(one), figure(searched)]
        cells += biogeme_cells(python, case, draws, arguments.most_seconds, searched) if python else []
        print(table(header, [cells]).splitlines()[-1], flush=True)
    print(f"\nHardware: {hardware()}.")


if __name__ == "__main__":
    try:
        main()
    except BenchmarkError as error:
        sys.exit(str(error))

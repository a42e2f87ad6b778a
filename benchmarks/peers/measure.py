"""Runs one program on one row in a process of its own, and keeps only the times whose answer is right."""

import json
import os
import platform
import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from statistics import median

import psutil
from programs import PROGRAMS
from rows import BOOTSTRAP, START_UP, BenchmarkError, Case, Row

TIMING = Path(__file__).resolve().parent / "fits" / "timing.py"
REPLICATES = 1000
START_UP_RUNS = 6
MEMORY_SHARE = 0.5
# These hold OpenBLAS to old kernels, and the thread counts would give the programs different numbers of cores.
UNSET = {"OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"} | {
    f"{library}_NUM_THREADS" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA")
}


@dataclass(frozen=True)
class Measurement:
    seconds: list[float] = field(default_factory=list)  # the first call, then the warm ones; empty after a failure
    loglik: float | None = None
    peak_bytes: int = 0
    note: str = ""
    versions: dict[str, str] = field(default_factory=dict)
    hardware: str = field(default_factory=lambda: hardware())
    taken: str = field(default_factory=lambda: f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC")


def measure(row: Row, program: str, python: Path, case: Case, log: Path) -> Measurement:
    with tempfile.TemporaryDirectory(prefix="logsum-benchmark-") as scratch:
        try:
            if program == "logsum":
                # Compiling is done once for an installation, so it is no part of a first call.
                run_process(estimate_command(python, case), Path(scratch), log)
            if row.name == START_UP:
                return time_start_up(program, python, case, Path(scratch), log)
            return time_fits(program, python, case, REPLICATES if row.name == BOOTSTRAP else 0, Path(scratch), log)
        except BenchmarkError as error:
            return Measurement(note=str(error))


def pooled(rounds: list[Measurement]) -> Measurement:
    """The median first call, and all the warm ones. One wrong answer voids them all."""
    if failed := [each for each in rounds if not each.seconds]:
        return failed[0]
    seconds = [median(each.seconds[0] for each in rounds), *(warm for each in rounds for warm in each.seconds[1:])]
    return replace(rounds[-1], seconds=seconds, peak_bytes=max(each.peak_bytes for each in rounds))


def time_fits(program: str, python: Path, case: Case, replicates: int, scratch: Path, log: Path) -> Measurement:
    task, output = scratch / "task.json", scratch / "calls.json"
    settings = {
        "program": program,
        "case": case.name,
        "model": str(case.model),
        "data": str(case.data),
        "draws": case.draws,
        "bootstrap": replicates,
        "packages": [PROGRAMS[program].package, *PROGRAMS[program].built_on],
        "output": str(output),
    }
    task.write_text(json.dumps(settings))
    _, peak = run_process([python, TIMING, task], scratch, log)
    report = json.loads(output.read_text())
    calls = report["calls"]
    for call in calls:
        check_loglik(case, call["loglik"])
    seconds = [call["seconds"] for call in calls]
    return Measurement(seconds, calls[-1]["loglik"], peak, report["note"], report["versions"])


def time_start_up(program: str, python: Path, case: Case, scratch: Path, log: Path) -> Measurement:
    if program == "logsum":
        command = estimate_command(python, case)
    else:
        command = [python, "-c", f"import {PROGRAMS[program].module}"]
    seconds, peak, loglik = [], 0, None
    for _ in range(START_UP_RUNS):
        elapsed, used = run_process(command, scratch, log)
        if program == "logsum":
            loglik = json.loads((scratch / "stdout").read_text())["loglik"]
            check_loglik(case, loglik)
        seconds.append(elapsed)
        peak = max(peak, used)
    return Measurement(seconds, loglik, peak)


def estimate_command(python: Path, case: Case) -> list[Path | str]:
    return [python.with_name("logsum"), "estimate", case.model, case.data, "--json"]


def check_loglik(case: Case, loglik: float) -> None:
    if not case.agrees(loglik):
        raise BenchmarkError(f"not counted: log-likelihood {loglik:.4f}, not {case.loglik}")


def run_process(command: list[Path | str], scratch: Path, log: Path) -> tuple[float, int]:
    """The seconds and the peak resident bytes of a command, whose output is left in `scratch`."""
    environment = {name: value for name, value in os.environ.items() if name not in UNSET}
    # JAX compiles anew for every model object. This lets a warm call reuse the first call's code.
    environment |= {
        "JAX_COMPILATION_CACHE_DIR": str(scratch / "jax"),
        "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0",
        "JAX_PERSISTENT_CACHE_MIN_ENTRY_SIZE_BYTES": "-1",
    }
    limit = int(psutil.virtual_memory().total * MEMORY_SHARE)
    with (scratch / "stdout").open("w") as output, log.open("w") as errors:
        start = time.perf_counter()
        try:
            process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=errors,
                cwd=scratch,
                env=environment,
                preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (limit, limit)),
            )
        except OSError as error:
            raise BenchmarkError(f"could not start: {error}") from error
        try:
            _, status, usage = os.wait4(process.pid, 0)
        except KeyboardInterrupt:
            process.kill()
            raise
        seconds = time.perf_counter() - start
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise BenchmarkError(f"failed with status {process.returncode}; see {log}")
    return seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def hardware() -> str:
    processor, cores, cpuinfo = platform.processor(), os.cpu_count(), Path("/proc/cpuinfo")
    if cpuinfo.exists():
        lines = (line.partition(":") for line in cpuinfo.read_text().splitlines())
        facts = {name.strip(): value.strip() for name, _, value in lines}
        flags = facts.get("flags", "").split()
        vectors = " with AVX-512" if "avx512f" in flags else " with AVX2" if "avx2" in flags else ""
        processor, cores = facts.get("model name", processor) + vectors, len(os.sched_getaffinity(0))
    memory = psutil.virtual_memory().total / 2**30
    return f"{processor}, {cores} cores, {memory:.0f} GiB, {platform.system()} {platform.machine()}"

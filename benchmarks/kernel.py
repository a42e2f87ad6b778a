"""The kernel against its floor, and what a fit spends its evaluations on.

python -m benchmarks.kernel            # at the processor's full vector width
python -m benchmarks.kernel --avx2     # compiled for AVX2 only
"""

import argparse
import os
import re
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any


def best_seconds(call: Callable[[], object], budget: float = 1.0) -> float:
    times: list[float] = []
    deadline = time.perf_counter() + budget
    while len(times) < 3 or time.perf_counter() < deadline:
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def cases() -> Iterator[tuple[str, Path, Any]]:
    """All simulated."""
    from examples.bay_area import sample as bay_area
    from examples.maryland import sample as maryland
    from examples.tokyo import sample as tokyo
    from examples.toronto import sample as toronto

    trips = bay_area.trips(size=500_000)
    yield "Bay Area MNL", bay_area.FOLDER / "mnl.yaml", trips
    yield "Bay Area MNL-OGEV", bay_area.MODEL, trips
    yield "Maryland CNL", maryland.MODEL, maryland.trips()
    yield "Toronto Het-GenL", toronto.FOLDER / "transit.yaml", toronto.trips("transit")
    for name in ("mixed_early_late", "mixed_nested_mode"):
        yield f"Tokyo {name.replace('_', ' ')}", tokyo.FOLDER / f"{name}.yaml", tokyo.trips(name)


def floor_kernels() -> tuple[Any, Any, Any]:
    import numba

    from logsum_engine.kernels.elementary import exp_bounded, log_positive
    from logsum_engine.kernels.lanes import load, splat, store, total

    @numba.njit
    def stream(rows: Any) -> float:
        sums = splat(0.0)
        for row in range(len(rows)):
            sums += load(rows, row)
        return total(sums)

    @numba.njit(nogil=True)
    def exponentials(rows: Any, out: Any, repeats: int) -> None:
        for _ in range(repeats):
            for row in range(len(rows)):
                store(out, row, exp_bounded(load(rows, row)))

    @numba.njit
    def logarithms(rows: Any, out: Any, repeats: int) -> None:
        for _ in range(repeats):
            for row in range(len(rows)):
                store(out, row, log_positive(load(rows, row)))

    return stream, exponentials, logarithms


def vector_share() -> str:
    """Reads the likelihood kernel's machine code, which a cached kernel does not keep."""
    import numba

    from logsum_engine import kernels
    from logsum_engine.kernels.lanes import OPTIONS
    from logsum_engine.kernels.likelihood import likelihood

    fresh: Any = numba.njit(**OPTIONS)(likelihood)
    start = time.perf_counter()  # with an empty cache, the next line does most of the compiling
    fresh.compile(kernels.likelihood_kernel().signatures[0])  # type: ignore[attr-defined]
    seconds = time.perf_counter() - start
    code = fresh.inspect_asm(fresh.signatures[0])
    found = re.findall(r"\bv(?:add|sub|mul|div|fn?m(?:add|sub)\d+)([ps])d\s.*%([xyz])mm\d+", code)
    counts = {f"{width}mm": sum(each == ("p", width) for each in found) for width in "zyx"}
    scalar = sum(kind == "s" for kind, _ in found)
    return f"Compiled in {seconds:.1f} s. Arithmetic instructions: packed {counts}, scalar {scalar} (the probit's too)."


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--avx2", action="store_true")
    arguments = parser.parse_args()
    if arguments.avx2:
        os.environ |= {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}

    import numpy as np

    import logsum
    from logsum_engine.core.monitor import Monitor
    from logsum_engine.core.threads import for_each, set_threads, single_threaded_blas
    from logsum_engine.estimation.fit import maximise
    from logsum_engine.estimation.start import staged_start
    from logsum_engine.kernels.tables import LANES, aligned
    from logsum_engine.likelihood.objective import Objective
    from logsum_engine.likelihood.partition import TableSource
    from logsum_engine.loading.binding import bind
    from logsum_engine.loading.loader import load_spec

    print(vector_share())
    stream, exponentials, logarithms = floor_kernels()
    rows, out = aligned(32, LANES), aligned(32, LANES)
    rows[:] = np.random.default_rng(0).uniform(0.5, 2, rows.shape)
    exp_ns, log_ns = (
        best_seconds(lambda f=f: f(rows, out, 1000)) * 1e6 / rows.size for f in (exponentials, logarithms)
    )
    print(f"One exponential takes {exp_ns:.2f} ns, one logarithm {log_ns:.2f} ns.")
    # What two threads can gain on this machine at all, since two virtual cores may share a real one.
    bare = [
        best_seconds(lambda both=both: for_each(lambda _: exponentials(rows, aligned(32, LANES), 10_000), 40, both))
        for both in (False, True)
    ]
    print(f"On a bare loop of exponentials, two threads are {bare[0] / bare[1]:.2f} times as fast as one.\n")
    print("| model | cases | parameters | ns a case and draw | floor | evaluations | for the Hessian | fit, s ", end="")
    print("| two threads: evaluation | two threads: fit | log-likelihood |\n" + "| --- " * 11 + "|")
    for name, path, table in cases():
        model = bind(load_spec(path.read_text()), list(table.columns))
        objective, monitor = Objective(model, TableSource(table).split(model)), Monitor()
        with single_threaded_blas():
            fit = maximise(objective, staged_start(objective, monitor), monitor)
        evaluations, evaluation, whole = objective.evaluations, {}, {}
        for threads in (1, 2):
            set_threads(threads)
            evaluation[threads] = best_seconds(lambda: objective.at_many(fit.point[None]))  # noqa: B023
            whole[threads] = best_seconds(partial(logsum.estimate, path, table))
        runner = objective.partitions.map(lambda partition: partition.sample.runner)[0]
        network, size = runner.compiled.network, len(table) * (model.draws.count if model.random else 1)
        streaming = best_seconds(lambda: stream(runner.tiles.data.reshape(-1, LANES))) * 1e9 / size  # noqa: B023
        # By contrasts, the chosen alternative needs no exponential. A normal draw needs a logarithm.
        exponentials_taken = len(network.edges) - bool(len(runner.compiled.loadings[0]))
        logarithms_taken = len(network.nests) - bool(model.random) + len(model.random)
        floor = streaming + exp_ns * exponentials_taken + log_ns * logarithms_taken
        cells = [name, f"{len(table):,}", len(fit.point), f"{evaluation[1] * 1e9 / size:.1f}", f"{floor:.1f}"]
        cells += [evaluations, fit.curvature.free.shape[1], f"{whole[2]:.2f}", f"{evaluation[1] / evaluation[2]:.2f}x"]
        print("|", " | ".join(map(str, [*cells, f"{whole[1] / whole[2]:.2f}x", f"{fit.loglik:.4f}"])), "|", flush=True)


if __name__ == "__main__":
    main()

"""CPU seconds of `logsum activitysim estimate` against Larch's: python -m benchmarks.activitysim

Both are whole processes on one core, from the folder to the written files. `LOGSUM_REFERENCE` names the folder of the
reference bundles, which also gives Larch's seconds on another machine. With --larch, they are measured here too.
"""

import argparse
import json
import os
import resource
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

_ONE_CORE = dict.fromkeys(("LOGSUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
_SLOW_SECONDS, _TARGET_WHERE_SLOW, _TARGET = 30, 30, 5
# Through ActivitySim's own loader, with the optimiser that the references used.
_LARCH = """
import sys
from activitysim.estimation.larch import component_model

found = component_model(sys.argv[1], edb_directory=sys.argv[2] + "/")
for model in found.values() if isinstance(found, dict) else [found]:
    model.doctor(repair_ch_av="-")
    model.maximize_loglike(method="SLSQP", options={"maxiter": 1000}, quiet=True)
"""


def cpu_seconds(command: list[str]) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(command, env=os.environ | _ONE_CORE, capture_output=True, text=True)
    if done.returncode not in (0, 3):
        print(done.stderr[-500:], file=sys.stderr)
        return float("nan")
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="Components. The default is all.")
    parser.add_argument("--larch", metavar="PYTHON", help="The Python of an environment with ActivitySim and Larch.")
    parser.add_argument("--repeats", type=int, default=3, help="Runs of logsum, of which the fastest counts.")
    parser.add_argument("--no-hold-unidentified", action="store_true", help="Hold nothing, as Larch does.")
    given, folder = parser.parse_args(), Path(os.environ.get("LOGSUM_REFERENCE") or "../shared")
    if not (references := sorted((folder / "cases" / "activitysim").glob("*.json"))):
        raise SystemExit(f"No reference bundles in {folder}. Set LOGSUM_REFERENCE to their folder.")
    print(f"{'component':32}{'logsum':>8}{'Larch':>8}{'ratio':>8}{'target':>8}", "    here   ratio" * bool(given.larch))
    for path in (each for each in references if not given.names or each.stem in given.names):
        reference = json.loads(path.read_text())
        bundle, theirs = folder / "data" / reference["bundle"], reference["larch_cpu_seconds"]
        with tempfile.TemporaryDirectory() as scratch:
            command = [sys.executable, "-m", "logsum", "activitysim", "estimate", str(bundle)]
            command += ["--no-hold-unidentified"] * given.no_hold_unidentified
            ours = min(cpu_seconds([*command, "--output", f"{scratch}/{each}"]) for each in range(given.repeats))
            target = _TARGET_WHERE_SLOW if theirs > _SLOW_SECONDS else _TARGET
            line = f"{path.stem:32}{ours:8.2f}{theirs:8}{theirs / ours:8.1f}{target:8}"
            if given.larch:  # on a copy, since some of its loaders write into the bundle
                copy = Path(shutil.copytree(bundle, Path(scratch, path.stem), copy_function=shutil.copyfile))
                for each in (copy, *copy.rglob("*/")):
                    each.chmod(0o700)
                here = cpu_seconds([given.larch, "-c", _LARCH, path.stem, str(copy)])
                line += f" {here:8.1f}{here / ours:8.1f}"
        print(line, flush=True)


if __name__ == "__main__":
    main()

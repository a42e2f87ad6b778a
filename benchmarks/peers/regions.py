"""CPU seconds of the Exampville cases in logsum and Larch, from the files to standard errors, as a table in Markdown.

Each program runs on one thread in a process of its own, and fits twice. Imports are not counted, and both programs'
compiled code is on disk already, but for what Larch compiles for each model.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import check_loglik, hardware
from programs import PROGRAMS, python_of
from rows import BenchmarkError, Case, read_case
from run import add_folders
from tables import figure, table

CASES = ("exampville_mode", "exampville_destination", "exampville_destination_logsum")
TIMED = Path(__file__).resolve().parent / "fits" / "exampville.py"
ONE_THREAD = dict.fromkeys(("LOGSUM_THREADS", "NUMBA_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")


def seconds_of(program: str, case: Case, reference: Path, cache: Path) -> list[float]:
    command = [python_of(PROGRAMS[program], cache), TIMED, program, case.model.stem, reference.resolve()]
    with tempfile.TemporaryDirectory(prefix="logsum-benchmark-") as scratch:
        ended = subprocess.run(command, cwd=scratch, capture_output=True, text=True, env=os.environ | ONE_THREAD)
    if ended.returncode:
        raise BenchmarkError(f"{program} failed on {case.model.stem}: {ended.stderr[-2000:]}")
    calls = json.loads(ended.stdout.splitlines()[-1])
    for call in calls:
        check_loglik(case, call["loglik"])
    return [call["seconds"] for call in calls]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_folders(parser)
    arguments = parser.parse_args()
    arguments.cache.mkdir(parents=True, exist_ok=True)
    columns = [f"{call} call: {what}" for call in ("first", "second") for what in ("Larch (s)", "logsum (s)", "ratio")]
    print(table(["case", *columns], []), flush=True)
    for name in CASES:
        case, cells = read_case(arguments.reference, f"regions/{name}"), [f"`{name}`"]
        times = (seconds_of(each, case, arguments.reference, arguments.cache.resolve()) for each in ("larch", "logsum"))
        for theirs, ours in zip(*times, strict=True):
            cells += [figure(theirs), figure(ours), f"{figure(theirs / ours)}x"]
        print(table(cells, []).splitlines()[0], flush=True)
    print(f"\nHardware: {hardware()}.")


if __name__ == "__main__":
    try:
        main()
    except BenchmarkError as error:
        sys.exit(str(error))

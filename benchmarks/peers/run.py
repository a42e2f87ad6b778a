"""Times logsum beside xlogit, Larch, Biogeme, itlog and jaxlogit, and prints the tables in Markdown.

Each program runs alone, in a process of its own, with every core and at most half of the memory. A call is timed from
a loaded DataFrame to a result with standard errors, and counts only if its log-likelihood is the reference's.
The programs take turns over several rounds, so that a busy moment on the machine does not fall on one of them alone.
Measurements accumulate, so the peers can be measured once and logsum again after every change.
"""

import argparse
import itertools
import json
import os
import sys
from dataclasses import asdict
from pathlib import Path

from measure import Measurement, measure, pooled
from programs import PROGRAMS, python_of
from rows import ROWS, BenchmarkError, Row, read_case
from tables import cell, report

FORMAT = 2


def add_folders(parser: argparse.ArgumentParser) -> None:
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    parser.add_argument(
        "--reference",
        type=Path,
        default=os.environ.get("LOGSUM_REFERENCE") or None,
        help="the folder that holds cases/ and data/ (default: $LOGSUM_REFERENCE)",
    )
    parser.add_argument(
        "--cache",
        type=Path,
        default=os.environ.get("LOGSUM_BENCHMARK_CACHE") or user_cache / "logsum-benchmarks",
        help="where the peers' environments, the logs and measurements.json are kept "
        "(default: $LOGSUM_BENCHMARK_CACHE, else logsum-benchmarks in the user's cache folder)",
    )


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add_folders(parser)
    parser.add_argument(
        "--only",
        action="append",
        choices=[row.name for row in ROWS],
        metavar="CASE",
        help="measure this row; may be repeated: %(choices)s",
    )
    parser.add_argument(
        "--program",
        action="append",
        choices=[*PROGRAMS, "peers"],
        metavar="NAME",
        help="measure this program; may be repeated: %(choices)s",
    )
    parser.add_argument("--rounds", type=int, default=5, help="of all but the slow programs (default: %(default)s)")
    parser.add_argument("--quick", action="store_true", help="skip the slow peers and the bootstrap")
    parser.add_argument("--table", action="store_true", help="print the stored measurements and take none")
    return parser.parse_args()


def selected(arguments: argparse.Namespace) -> dict[str, tuple[Row, str]]:
    programs = set(arguments.program or PROGRAMS)
    if "peers" in programs:
        programs |= PROGRAMS.keys() - {"logsum"}
    runs: dict[str, tuple[Row, str]] = {}
    for row in ROWS:
        if not arguments.only or row.name in arguments.only:
            for program in row.programs:
                if program in programs and not (arguments.quick and program in row.slow):
                    runs.setdefault(row.key(program), (row, program))
    if not runs:
        raise BenchmarkError("--only, --program and --quick together leave nothing to measure.")
    return runs


def load(store: Path) -> dict[str, Measurement]:
    if not store.exists():
        return {}
    try:
        stored = json.loads(store.read_text())
        if stored["format"] == FORMAT:
            return {key: Measurement(**fields) for key, fields in stored["measurements"].items()}
    except (ValueError, KeyError, TypeError):
        pass
    raise BenchmarkError(f"{store} does not hold measurements of format {FORMAT}. Move it away and measure again.")


def save(store: Path, measurements: dict[str, Measurement]) -> None:
    records = {key: asdict(measurement) for key, measurement in measurements.items()}
    draft = store.with_suffix(".draft")
    draft.write_text(json.dumps({"format": FORMAT, "measurements": records}, indent=1))
    draft.replace(store)


def take_measurements(arguments: argparse.Namespace, store: Path) -> bool:
    """Whether every selected run gave a time that counts."""
    runs, cache = selected(arguments), store.parent
    cases = {row: read_case(arguments.reference, row.case or row.name) for row, _ in runs.values()}
    (cache / "logs").mkdir(parents=True, exist_ok=True)
    measurements, pythons, complete = load(store), {}, True
    for program in dict.fromkeys(program for _, program in runs.values()):
        try:
            pythons[program] = python_of(PROGRAMS[program], cache)
        except BenchmarkError as error:
            print(f"Skipped: {error}", file=sys.stderr)
            complete = False
    taken: dict[str, list[Measurement]] = {key: [] for key in runs}
    for turn, (key, (row, program)) in itertools.product(range(arguments.rounds), runs.items()):
        if program in pythons and not (turn and program in row.slow):
            print(f"round {turn + 1}  {key:42}", end="", file=sys.stderr, flush=True)
            log = cache / "logs" / f"{key.replace('/', '-')}.log"
            taken[key].append(latest := measure(row, program, pythons[program], cases[row], log))
            print(cell(latest) if latest.seconds else latest.note, file=sys.stderr)
            measurements[key] = pooled(taken[key])
            save(store, measurements)
            complete &= bool(latest.seconds)
    return complete


def main() -> int:
    arguments = parse_arguments()
    store = arguments.cache.resolve() / "measurements.json"
    try:
        complete = arguments.table or take_measurements(arguments, store)
        print(report(load(store)))
    except BenchmarkError as error:
        print(error, file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print(f"\nStopped. The finished measurements are in {store}.", file=sys.stderr)
        return 130
    return 0 if complete else 1


if __name__ == "__main__":
    sys.exit(main())

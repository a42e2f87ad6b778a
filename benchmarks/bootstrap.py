"""What a bootstrap replicate costs against a cold fit, and how memory grows with the number of replicates.

python -m benchmarks.bootstrap [--replicates 200] [--only TEXT]

The samples are simulated. With LOGSUM_REFERENCE=DIR, a folder with cases/ and data/, real ones are timed too.
"""

import argparse
import os
import time
import tracemalloc
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

import logsum
from examples.bay_area import sample as bay_area
from examples.florida import sample as florida
from examples.tokyo import sample as tokyo

REAL = (
    *("swissmetro_mnl", "swissmetro_nested", "swissmetro_latent_class", "swissmetro_panel"),
    *("london_cross_nested", "london_ogev", "london_genl"),
)


def cases() -> Iterator[tuple[str, Path, pd.DataFrame]]:
    yield "Bay Area MNL-OGEV", bay_area.MODEL, bay_area.trips(size=20_000)
    yield "Florida probit", florida.FOLDER / "workers_time_first.yaml", florida.trips("workers", "time_first")
    yield "Tokyo mixed logit", tokyo.FOLDER / "mixed_early_late.yaml", tokyo.trips("mixed_early_late")
    if folder := os.environ.get("LOGSUM_REFERENCE"):
        for name in REAL:
            yield name, Path(folder, "cases", f"{name}.yaml"), pd.read_csv(f"{folder}/data/{name.split('_')[0]}.csv")


def seconds(model: Path, trips: pd.DataFrame, **options: Any) -> float:
    start = time.perf_counter()
    logsum.estimate(model, trips, starts=1, **options)
    return time.perf_counter() - start


def print_costs(replicates: int, only: str) -> None:
    print("| case | cold fit, ms | resampled, ms | ratio | parametric, ms | ratio |\n" + "| --- " * 6 + "|")
    for name, model, trips in cases():
        if only in name:
            seconds(model, trips, bootstrap=2)  # imports
            cold, cells = min(seconds(model, trips) for _ in range(3)), []
            for parametric in (False, True):
                each = (seconds(model, trips, bootstrap=replicates, parametric=parametric) - cold) / replicates
                cells.append(f"{1000 * each:.1f} | {each / cold:.2f}")
            print(f"| {name} | {1000 * cold:.0f} | {' | '.join(cells)} |", flush=True)


def print_memory(replicates: int) -> None:
    """The peak of what Python and NumPy allocate. One vector of counts kept for each replicate would show at once."""
    model, trips = bay_area.FOLDER / "mnl.yaml", bay_area.trips(size=20_000)
    logsum.estimate(model, trips, bootstrap=2)
    print("\n| replicates | peak, MB | their estimates, MB | their counts would be, MB |\n" + "| --- " * 4 + "|")
    for count in (replicates // 4, replicates, 4 * replicates):
        tracemalloc.start()
        estimates = logsum.estimate(model, trips, bootstrap=count).replicates
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        sizes = peak, 8 * estimates.size, 8 * count * len(trips)
        print(f"| {count:,} | {' | '.join(f'{size / 1e6:.2f}' for size in sizes)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--replicates", type=int, default=200)
    parser.add_argument("--only", default="", help="Time only the cases whose name holds this.")
    options = parser.parse_args()
    warnings.simplefilter("ignore", logsum.LogsumWarning)
    print_costs(options.replicates, options.only)
    print_memory(options.replicates)


if __name__ == "__main__":
    main()

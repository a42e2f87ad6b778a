"""How often 95% intervals cover the truth, in samples simulated from the Bay Area MNL-OGEV.

python -m benchmarks.coverage [--samples 200] [--trips 4516] [--replicates 99]

An interrupt prints the table of the samples so far.
"""

import argparse
import contextlib
import sys
import warnings

import numpy as np
import pandas as pd

import logsum
from examples.bay_area import sample

SHOWN = ["b_cost", "b_time", "rho_b", "rho_p", "value_of_time"]
TRUTH = pd.Series(sample.TRUTH | {"value_of_time": 0.6 * sample.TRUTH["b_time"] / sample.TRUTH["b_cost"]})
NORMAL_QUANTILE = 1.959964


def coverage_in(result: logsum.Result) -> pd.DataFrame:
    """1 where an interval holds the truth, 0 where it misses, and NaN where there is none, as on a bound."""
    estimates, intervals = pd.concat([result.parameters, result.derived]), result.intervals()
    truth, ends = TRUTH[estimates.index], {}
    for label, key in (("classical", "se"), ("robust", "robust_se"), ("bootstrap se", "bootstrap_se")):
        reach = NORMAL_QUANTILE * estimates[key]
        ends[label] = estimates["value"] - reach, estimates["value"] + reach
    ends["percentile"] = intervals["lower"], intervals["upper"]
    return pd.DataFrame(
        {label: truth.between(low, high).astype(float).where(low.notna()) for label, (low, high) in ends.items()}
    )


def study(trips: int, replicates: int, seed: int) -> tuple[pd.DataFrame, list[float]] | None:
    """The coverage in one sample; whether its fit is on a bound; and its shares of failed and bound replicates."""
    result = logsum.estimate(sample.MODEL, sample.trips(trips, seed), bootstrap=replicates, seed=seed)
    if not result.converged:
        return None
    counts, on_bound = result.to_dict()["bootstrap"], any(each.code == "at_bound" for each in result.warnings)
    return coverage_in(result), [on_bound, counts["failed"] / replicates, counts["on_bound"] / replicates]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--samples", type=int, default=200)
    parser.add_argument("--trips", type=int, default=sample.SIZE)
    parser.add_argument("--replicates", type=int, default=99)
    options = parser.parse_args()
    warnings.simplefilter("ignore", logsum.LogsumWarning)

    studied = []
    with contextlib.suppress(KeyboardInterrupt):
        for seed in range(options.samples):
            print(f"sample {seed + 1} of {options.samples}", file=sys.stderr, flush=True)
            studied.append(study(options.trips, options.replicates, seed))
    tables, counts = zip(*filter(None, studied), strict=True)
    stacked = pd.concat(tables)
    rows = {name: stacked.loc[[name]] for name in SHOWN} | {"all other parameters": stacked.drop(SHOWN)}
    print(f"| | {' | '.join(stacked.columns)} |\n{'| --- ' * (1 + stacked.shape[1])}|")
    for name, covered in rows.items():
        lacking = covered.isna().sum()
        cells = [f"{100 * covered[key].mean():.1f}" + (f" ({lacking[key]})" if lacking[key] else "") for key in covered]
        print(f"| {name} | {' | '.join(cells)} |")
    fits_on_bound, failed, on_bound = 100 * np.mean(counts, axis=0)
    print(
        f"\nPercentages; in brackets, how often there was no interval. {len(tables)} of {len(studied)} fits of "
        f"{options.trips:,} trips converged, {fits_on_bound:.0f}% of them on a bound. Of their replicates "
        f"{failed:.1f}% failed and {on_bound:.1f}% ended on a bound. A true 95% is measured to within "
        f"{100 * NORMAL_QUANTILE * (0.95 * 0.05 / len(tables)) ** 0.5:.1f} points."
    )


if __name__ == "__main__":
    main()

"""How often 95% intervals cover the truth, in samples simulated from a model of each family.

python -m benchmarks.coverage [DESIGN ...] [--samples 400] [--replicates 0]

An interrupt prints the table of the samples so far.
"""

import argparse
import contextlib
import sys
import warnings
from collections import Counter

import pandas as pd

import logsum
from benchmarks.coverage_designs import DESIGNS, Design

NORMAL_QUANTILE = 1.959964
OTHERS = 2  # how many of the names without a row each sample takes in turn, since all 33 would cost five times as much


def coverage_in(result: logsum.Result, truth: dict[str, float]) -> pd.DataFrame:
    """Of the profiled names: 1 where an interval holds the truth, 0 where it misses, and NaN where there is none."""
    estimates, names = pd.concat([result.parameters, result.derived]), result.profile_intervals.index

    def normal(key: str) -> pd.DataFrame:
        reach = NORMAL_QUANTILE * estimates[key]
        return pd.DataFrame({"lower": estimates["value"] - reach, "upper": estimates["value"] + reach})

    intervals = {
        "se": normal("se"),
        "robust_se": normal("robust_se"),
        "Fieller": result.intervals(method="covariance").query("method == 'fieller'"),
        "profile": result.profile_intervals,
    }
    if "intervals" in result.tables():
        intervals |= {"bootstrap_se": normal("bootstrap_se"), "percentile": result.intervals()}
    true = pd.Series(truth)[names]
    ends = {label: each.reindex(names)[["lower", "upper"]] for label, each in intervals.items()}
    return pd.DataFrame(
        {
            label: true.between(each["lower"], each["upper"]).astype(float).where(each.notna().all(axis=1))
            for label, each in ends.items()
        }
    )


def study(design: Design, replicates: int, seed: int) -> tuple[pd.DataFrame, set[str]] | None:
    """The coverage in one sample, and the codes of its warnings. None if the fit did not converge."""
    table = design.sample(seed)
    result = logsum.estimate(design.model, table, starts=1, bootstrap=replicates, seed=seed)
    if not result.converged:
        return None
    rest = [name for name in design.truth if name not in design.shown]
    others = [rest[(OTHERS * seed + turn) % len(rest)] for turn in range(OTHERS)] if rest else []
    result = logsum.profile(result, table, [*design.shown, *others])
    return coverage_in(result, design.truth), {each.code for each in result.warnings}


def show(name: str, studied: list[tuple[pd.DataFrame, set[str]] | None]) -> None:
    tables, codes = zip(*filter(None, studied), strict=True)
    stacked, shown = pd.concat(tables), list(DESIGNS[name].shown)
    pooled = stacked.assign(Fieller=float("nan"))  # which only ratios have
    rows = {each: stacked.loc[[each]] for each in shown} | {"other parameters": pooled.drop(shown), "all": pooled}

    def cell(covered: pd.Series) -> str:
        lacking = covered.isna().sum()
        return "" if lacking == len(covered) else f"{100 * covered.mean():.1f}" + (f" ({lacking})" if lacking else "")

    print(f"| {name} | {' | '.join(stacked.columns)} |\n{'| --- ' * (1 + stacked.shape[1])}|")
    for label, covered in rows.items():
        if len(covered):
            print(f"| {label} | {' | '.join(cell(covered[key]) for key in covered)} |")
    warned = ", ".join(f"{code} in {count}" for code, count in Counter(c for each in codes for c in each).most_common())
    print(
        f"\nPercentages; in brackets, how often there was no interval. {len(tables)} of {len(studied)} fits converged. "
        f"Warnings: {warned or 'none'}. In one name's row, a true 95% is measured to within "
        f"{100 * NORMAL_QUANTILE * (0.95 * 0.05 / len(tables)) ** 0.5:.1f} points.\n",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("designs", nargs="*", metavar="DESIGN", help=f"of {', '.join(DESIGNS)}; by default all")
    parser.add_argument("--samples", type=int, default=400)
    parser.add_argument("--replicates", type=int, default=0, help="adds the bootstrap's intervals")
    options = parser.parse_args()
    if unknown := [name for name in options.designs if name not in DESIGNS]:
        parser.error(f"there is no design {unknown[0]}")
    warnings.simplefilter("ignore", logsum.LogsumWarning)

    for name in options.designs or DESIGNS:
        studied = []
        with contextlib.suppress(KeyboardInterrupt):
            for seed in range(options.samples):
                print(f"{name}: sample {seed + 1} of {options.samples}", file=sys.stderr, flush=True)
                studied.append(study(DESIGNS[name], options.replicates, seed))
        show(name, studied)
        if len(studied) < options.samples:
            break


if __name__ == "__main__":
    main()

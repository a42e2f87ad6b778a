"""How often a fit at the defaults reaches the best optimum: python -m benchmarks.recovery [FAMILY ...] [--seeds A B]

The yardstick is the better of a start at the true values and 64 random starts.
"""

import argparse
import time
import warnings
from dataclasses import dataclass

import pandas as pd

import logsum
from benchmarks.recovery.families import FAMILIES, problem_of

_TOLERANCE = 0.1  # of the log-likelihood; for a mixed logit, the noise of its draws if that is more
_DOUBTS = {"best_found_once", "search_budget", "higher_unconverged"}


@dataclass(frozen=True)
class Trial:
    family: str
    seed: int
    shortfall: float
    reached: bool
    reached_by_one_start: bool
    starts: int
    cost: float  # in fits from one start
    warnings: tuple[str, ...]


def trial(family: str, seed: int) -> Trial:
    problem = problem_of(family, seed)
    began = time.process_time()
    single = logsum.estimate(problem.model, problem.data, starts=1)
    between = time.process_time()
    found = logsum.estimate(problem.model, problem.data)
    cost = (time.process_time() - between) / (between - began)
    from_truth = logsum.estimate(problem.model | {"parameters": problem.truth}, problem.data, starts=1)
    # Another seed, so that the yardstick shares no random start with the search.
    yardstick = max(from_truth.loglik, logsum.estimate(problem.model, problem.data, starts=65, seed=1).loglik)
    record = found.to_dict()
    least = yardstick - max(_TOLERANCE, record.get("fresh_draws", {}).get("loglik_move") or 0)
    codes = tuple(dict.fromkeys(each.code for each in found.warnings))
    starts = record.get("multistart", {"starts": 1})["starts"]
    return Trial(
        family, seed, yardstick - found.loglik, found.loglik >= least, single.loglik >= least, starts, cost, codes
    )


def summary(trials: pd.DataFrame) -> dict[str, float]:
    return {
        "models": len(trials),
        "reached": trials["reached"].sum(),
        "by one start": trials["reached_by_one_start"].sum(),
        "unidentified": sum("unidentified" in each for each in trials["warnings"]),
        "not converged": sum("not_converged" in each for each in trials["warnings"]),
        "search warned": sum(bool(_DOUBTS.intersection(each)) for each in trials["warnings"]),
        "median starts": trials["starts"].median(),
        "median cost": round(trials["cost"].median(), 1),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=list(FAMILIES), metavar="FAMILY")
    parser.add_argument("--seeds", nargs=2, type=int, default=(1000, 1030), help="The search was tuned on 0 to 99.")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", logsum.LogsumWarning)
    trials = []
    for seed in range(*arguments.seeds):
        for family in arguments.families:
            trials.append(found := trial(family, seed))
            if not found.reached or {"unidentified", "not_converged", *_DOUBTS}.intersection(found.warnings):
                print(found, flush=True)
    table = pd.DataFrame(map(vars, trials))
    rows = {family: summary(each) for family, each in table.groupby("family", sort=False)} | {"all": summary(table)}
    print(pd.DataFrame.from_dict(rows, orient="index").to_string())


if __name__ == "__main__":
    main()

"""Recovers each of twenty models from a sample of its own, then compares them all on one sample."""

import pandas as pd

import logsum
from examples.command import show, size_and_seed
from examples.recovery import Recovery, fit_table, recover
from examples.tokyo import sample

PUBLISHED_LOGLIK = pd.read_csv(sample.FOLDER / "fit.csv", index_col=0, comment="#")["loglik"]


def recover_model(name: str, size: int, seed: int) -> Recovery:
    # Under one seed the samples would share their luck, and twenty tests would be little more than one.
    trips = sample.trips(name, size, seed * len(sample.TRUTH) + list(sample.TRUTH).index(name))
    # On so few trips a cross-nested logit can peak a little higher with mu on its bound, where errors say nothing.
    starts = 1 if name.startswith("cross_nested") else None
    return recover(sample.FOLDER / f"{name}.yaml", trips, trips["choice"], sample.TRUTH[name], starts)


def main(size: int | None = None, seed: int = 0) -> dict[str, Recovery]:
    size = size or sample.SIZE
    recoveries = {}
    for name in sample.TRUTH:
        recoveries[name] = recover_model(name, size, seed)
        recoveries[name].show()

    trips = sample.trips(sample.BEST_MODEL, size, seed)
    results = {name: logsum.estimate(sample.FOLDER / f"{name}.yaml", trips) for name in sample.TRUTH}
    fit = fit_table(results)
    fit.insert(2, "paper_loglik", PUBLISHED_LOGLIK)
    show(f"Every model on one sample from {sample.BEST_MODEL}, with values in yen a minute (the paper's table 9)", fit)
    show("Tastes in mixed_suburbs_late (table 6)", results["mixed_suburbs_late"].tables()["random_terms"])
    return recoveries


if __name__ == "__main__":
    main(*size_and_seed(__doc__))

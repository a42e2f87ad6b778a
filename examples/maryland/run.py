"""Simulates commutes from the joint cross-nested logit, fits four models and sets tolls against faster transit."""

import pandas as pd

import logsum
from examples.command import show, size_and_seed
from examples.maryland import sample
from examples.recovery import Recovery, beside_published, fit_table, recover

PUBLISHED_SHARES = pd.read_csv(sample.FOLDER / "shares.csv", index_col=0, comment="#")


def main(size: int | None = None, seed: int = 0) -> Recovery:
    trips = sample.trips(size or sample.SIZE, seed)
    recovery = recover(sample.MODEL, trips, trips["mode"].str.cat(trips["period"], "."), sample.TRUTH)
    recovery.show()

    rivals = ("mnl", "nested_by_mode", "nested_by_period")
    results = {name: logsum.estimate(sample.FOLDER / f"{name}.yaml", trips) for name in rivals}
    results["cross_nested"] = recovery.result
    show("Level of service and nesting (the paper's table 5)", beside_published(results, sample.PUBLISHED), 4)
    show("Fit, and the value of time in dollars a minute", fit_table(results))
    show("Tests that need no model to be a special case of another", logsum.compare(results).non_nested, 4)

    columns = ["cost_drive_peak", "time_drive_peak", "cost_transit_peak", "time_transit_peak"]
    show("Elasticities over the sample", logsum.elasticities(sample.MODEL, trips, recovery.result, columns).matrix())
    simulation = logsum.simulate(sample.MODEL, trips, recovery.result, sample.FOLDER / "scenarios.yaml")
    shares = pd.concat({"paper": PUBLISHED_SHARES, "here": 100 * simulation.shares}).swaplevel()
    show("Shares in per cent under tolls and faster transit (table 8)", shares.loc[PUBLISHED_SHARES.index], 2)
    return recovery


if __name__ == "__main__":
    main(*size_and_seed(__doc__))

"""Simulates trips from each of four probits, fits both causal directions to each and asks which fits better."""

import pandas as pd

import logsum
from examples.command import show, size_and_seed
from examples.florida import sample
from examples.recovery import Recovery, recover

OPPOSITE = {"time_first": "mode_first", "mode_first": "time_first"}


def main(size: int | None = None, seed: int = 0) -> dict[str, Recovery]:
    recoveries, verdicts, effects = {}, {}, {}
    for group in sample.SIZE:
        for order, opposite in OPPOSITE.items():
            name = f"{group}_{order}"
            trips = sample.trips(group, order, size, seed)
            chosen = "p" + trips["peak"].astype(int).astype(str) + trips["solo"].astype(int).astype(str)
            recoveries[name] = recovery = recover(sample.FOLDER / f"{name}.yaml", trips, chosen, sample.TRUTH[name])
            recovery.show()

            rival = logsum.estimate(sample.FOLDER / f"{group}_{opposite}.yaml", trips)
            verdicts[name] = logsum.compare({order: recovery.result, opposite: rival}).non_nested.iloc[0]
            effects[name] = recovery.result.to_dict()["probit"]["effect"]
    show(
        "Which direction fits the sample drawn from each model? (the paper's equation 14)",
        pd.DataFrame(verdicts).T.infer_objects(),
        5,
    )
    show("Average effect of the first choice on the second", pd.DataFrame.from_dict(effects, orient="index"))
    return recoveries


if __name__ == "__main__":
    main(*size_and_seed(__doc__))

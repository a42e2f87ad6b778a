"""Simulates commutes from both Het-GenL models, fits them and shows what constant scales do to a forecast."""

import pandas as pd

import logsum
from examples.command import show, size_and_seed
from examples.recovery import Recovery, fit_table, recover
from examples.toronto import sample


def main(size: int | None = None, seed: int = 0) -> dict[str, Recovery]:
    trips = {mode: sample.trips(mode, size, seed) for mode in sample.TRUTH}
    recoveries = {}
    for mode, commutes in trips.items():
        model = sample.FOLDER / f"{mode}.yaml"
        recoveries[mode] = recovery = recover(model, commutes, commutes["slot"], sample.TRUTH[mode])
        recovery.show()
        scales = logsum.correlations(model, commutes, recovery.result).tables()["scales"].set_index("nest")
        show(
            f"Root and nest scales over the {mode} sample (the paper's figures 2 and 3)",
            scales[["p05", "median", "p95"]],
        )

    results = {
        "auto": recoveries["auto"].result,
        "auto_constant_scales": logsum.estimate(sample.FOLDER / "auto_constant_scales.yaml", trips["auto"]),
    }
    show("Fit with and without scales that depend on the commuter", fit_table(results))
    changes = {}
    for name, result in results.items():
        simulation = logsum.simulate(
            sample.FOLDER / f"{name}.yaml", trips["auto"], result, sample.FOLDER / "scenarios.yaml"
        )
        changes[name] = 100 * simulation.changes.drop("base", errors="ignore")
    show(
        "Change in drivers' shares, in points, when cost or time rises by half (figure 4)",
        pd.concat(changes).swaplevel().sort_index(),
        2,
    )
    return recoveries


if __name__ == "__main__":
    main(*size_and_seed(__doc__))

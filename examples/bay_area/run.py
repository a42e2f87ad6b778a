"""Simulates shopping trips from the MNL-OGEV, fits three models and prices the evening peak."""

import pandas as pd

import logsum
from examples.bay_area import sample
from examples.command import show, size_and_seed
from examples.recovery import Recovery, beside_published, fit_table, recover

# The paper's table 5.
PUBLISHED_ELASTICITIES = pd.DataFrame(
    {
        "nested": [0.042, 0.037, 0.039, -0.234, 0.051, 0.049, 0.033, 0.036, 0.046, 0.041],
        "ogev": [0.035, 0.030, 0.069, -0.293, 0.092, 0.047, 0.032, 0.035, 0.046, 0.040],
    },
    index=[f"{mode}.{period}" for mode in ("drive", "transit") for period in sample.CONGESTION],
)


def main(size: int | None = None, seed: int = 0) -> Recovery:
    trips = sample.trips(size or sample.SIZE, seed)
    recovery = recover(sample.MODEL, trips, trips["mode"].str.cat(trips["period"], "."), sample.TRUTH)
    recovery.show()

    results = {name: logsum.estimate(sample.FOLDER / f"{name}.yaml", trips) for name in ("mnl", "nested")}
    results["ogev"] = recovery.result
    shown = ["b_cost", "b_time", "b_out_of_vehicle", "rho_b", "rho_p"]
    show(
        "Level of service and nesting (the paper's table 2)", beside_published(results, sample.PUBLISHED).loc[shown], 4
    )
    show("Fit, and the value of time in dollars an hour", fit_table(results))
    show("Likelihood-ratio tests", logsum.compare(results).likelihood_ratio.drop(columns="note"))

    correlations, elasticities, tolled = {}, {}, {}
    for name, result in results.items():
        model = sample.FOLDER / f"{name}.yaml"
        correlations[name] = logsum.correlations(model, trips, result).matrix()["drive.pm_peak"]
        if name in PUBLISHED_ELASTICITIES:
            elasticities[name, "paper"] = PUBLISHED_ELASTICITIES[name]
        elasticities[name, "here"] = logsum.elasticities(model, trips, result, ["cost_drive_pm_peak"]).matrix().iloc[0]
        tolled[name] = 100 * logsum.simulate(model, trips, result, sample.FOLDER / "scenarios.yaml").shares
    show(
        "Error correlation with driving alone in the evening peak (table 3)",
        pd.DataFrame(correlations).loc[["shared.pm_peak", "drive.am_off", "drive.pm_off"]],
    )
    show(
        "Elasticities to the cost of driving alone in the evening peak (table 5)",
        pd.DataFrame(elasticities).loc[PUBLISHED_ELASTICITIES.index],
    )
    show("Shares in per cent under a toll of $1 and $5 on that trip", pd.concat(tolled).filter(like="drive"), 1)
    return recovery


if __name__ == "__main__":
    main(*size_and_seed(__doc__))

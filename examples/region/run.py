"""Simulates a region, fits its mode, period and destination choices, and reports on a toll around the centre."""

from pathlib import Path

import pandas as pd

import logsum
from examples.command import show, size_and_seed
from examples.region import sample

OUTPUT = Path("build/region")


def main(
    size: int | None = None, seed: int = 0, folder: Path = OUTPUT
) -> tuple[dict[str, logsum.Result], logsum.Simulation]:
    sample.write(folder, size or sample.SIZE, seed)
    tours, toll = folder / "tours.csv", sample.FOLDER / "toll.yaml"
    lower, upper = sample.FOLDER / "mode_and_period.yaml", sample.FOLDER / "destination.yaml"
    files = {"households": folder / "households.csv", "zones": folder / "zones.csv", "skims": folder / "skims.omx"}

    modes = logsum.estimate(lower, tours, inputs={name: files[name] for name in ("households", "skims")})
    inputs = files | {"mode_and_period": modes}
    destinations = logsum.estimate(upper, tours, inputs=inputs)
    fits = {"mode_and_period": modes, "destination": destinations}
    for name, fit in fits.items():
        estimates = fit.parameters[["value", "robust_se"]].assign(truth=pd.Series(sample.TRUTH[name]))
        show(f"{fit.name}: {fit.n_observations:,} simulated tours", estimates)

    # A dollar reaches the destination's utility through the logsum.
    money = f"b_logsum * {-modes.parameters['value']['b_cost']}"
    forecast = logsum.simulate(upper, tours, destinations, toll, inputs=inputs, money=money, matrices=True)
    show("Tours by district", forecast.by("zones.district", measure="trips"), 0)
    show("Consumer surplus, in dollars", forecast.welfare[["surplus_change", "total_surplus_change"]], 2)

    results = {"Mode and period": modes, "Destination": destinations, "The toll": forecast}
    report = logsum.report(results, folder / "toll.html", title="A toll around the centre of a simulated region")
    print(f"\nWrote {report} and {forecast.export(folder / 'tours.omx')}")
    return fits, forecast


if __name__ == "__main__":
    main(*size_and_seed(__doc__))

"""Starts a service, and estimates a model on real data and one on simulated data through it."""

from pathlib import Path

import logsum
from examples.bay_area import sample

HERE = Path(__file__).parent
STATE = Path(".logsum", "demo")
TRIPS = 20_000


def main() -> None:
    print(f"Starting a broker, workers and a gRPC front end, with their state in {STATE}.", flush=True)
    with logsum.local_service(STATE) as client:
        nested = client.estimate(HERE / "travelmode.yaml", HERE / "data" / "travelmode.csv")
        print("\n1. Nested logit on 210 real intercity trips (Greene and Hensher 1997)\n", flush=True)
        print(nested.result())

        print(f"\n2. MNL-OGEV of mode and departure period on {TRIPS:,} simulated shopping trips,")
        print("   with 200 bootstrap replicates\n", flush=True)
        joint = client.estimate(sample.MODEL, sample.trips(TRIPS), bootstrap=200)
        print(result := joint.result())
        truth = ", ".join(f"{name} = {sample.TRUTH[name]:g}" for name in ("b_cost", "b_time", "rho_b", "rho_p"))
        print(f"\nThe choices were drawn with {truth}.")

        print(f"\nThe results are stored in\n  {nested.result_url}\n  {joint.result_url}")
        logsum.report(result, STATE / "report.html")
        print(f"and a report of the second is in\n  {(STATE / 'report.html').resolve()}")


if __name__ == "__main__":
    main()

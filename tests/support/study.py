"""One result of every kind, on the intercity trips."""

import functools
import warnings
from pathlib import Path

import yaml

import logsum

EXAMPLES = Path(__file__).parents[2] / "examples"
MODEL, DATA = EXAMPLES / "travelmode.yaml", EXAMPLES / "data/travelmode.csv"


@functools.cache
def study(air="air", train="train", toll="toll", name="travelmode"):
    """The arguments rename two alternatives, a scenario and the model."""
    model = yaml.safe_load(MODEL.read_text()) | {
        "name": name,
        "alternatives": {air: 1, train: 2, "bus": 3, "car": 4},
        "utility": {"all": "b_gc * gc + b_ttme * ttme", air: "b_hinc_air * hinc"},
        "nests": {"ground": {"lambda": "lambda_ground", "members": [train, "bus", "car"]}},
    }
    scenarios = {
        "scenarios": {toll: {"gc": {"car": "gc + 20"}}},
        "sweeps": {"fare": {"over": {"rise": [5, 10]}, "change": {"gc": {"bus": "gc + rise"}}}},
    }
    options = {"segments": "hinc > 30", "monte_carlo": 2, "intervals": "bootstrap", "money": "-b_gc"}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", logsum.LogsumWarning)
        fit = logsum.estimate(model, DATA, starts=3, bootstrap=40)
        flat = logsum.estimate({key: value for key, value in model.items() if key != "nests"}, DATA)
        return {
            "fit": fit,
            "comparison": logsum.compare({"flat": flat, name: fit}),
            "simulation": logsum.simulate(model, DATA, fit, scenarios, **options),
            "elasticities": logsum.elasticities(model, DATA, fit, "gc"),
            "correlations": logsum.correlations(model, DATA, fit),
            "calibration": logsum.calibrate(model, DATA, fit, {air: 0.14, train: 0.13, "bus": 0.09, "car": 0.64}),
            "validation": logsum.cross_validate(model, DATA, 2),
            "check": logsum.check(model, DATA),
        }

"""Simulated commuters who choose among car, bus, train and walk, and models to fit to them."""

import functools
import warnings

import numpy as np
import pandas as pd

import logsum

MODES = ["car", "bus", "train", "walk"]
GENERIC = "b_time * time_{alt} + b_cost * cost_{alt}"
LOGIT = {
    "alternatives": MODES,
    "data": {"choice": "mode"},
    "parameters": ["b_*", "asc_*", "lambda_*", "alpha_*", "sd_*", "mu_*", "g_*"],
    "constants": "car",
    "utility": {"all": GENERIC},
}
TRANSIT = {"transit": {"lambda": "lambda_transit", "members": ["bus", "train"]}}
PROBIT = {
    "parameters": ["b_*", "rho"],
    "probit": {
        "equations": {
            "peak": "b_peak + b_peak_income * income + b_peak_time * time_car",
            "solo": "b_solo + b_solo_cost * cost_car + b_solo_female * female + b_solo_peak * peak",
        },
        "correlation": "rho",
    },
}


def model(base=LOGIT, /, **changes):
    """Entries of `utility` and `data` are added to the base's. None removes a key."""
    merged = base | changes
    for key in ("utility", "data"):
        if key in changes:
            merged[key] = base.get(key, {}) | changes[key]
    if isinstance(changes.get("parameters"), dict):
        merged["parameters"] = {name: {} for name in base["parameters"]} | changes["parameters"]
    return {key: value for key, value in merged.items() if value is not None}


def normal(sd, mean=0):
    return {"distribution": "normal", "mean": mean, "sd": sd}


@functools.cache
def _commuters(size, seed):
    random = np.random.default_rng(seed)
    person = np.arange(size) // 6
    table = pd.DataFrame({"person": person, "income": random.uniform(1, 5, size)[person]})
    table["female"] = random.integers(0, 2, size)[person]
    times, costs = random.uniform(0.2, 1.5, (4, size)), random.uniform(0, 4, (4, size))
    taste, liking = random.normal(-2, 1.2, size)[person], random.normal(0, 1.2, size)[person]
    utilities = taste * times - 0.5 * costs + np.outer([0, 1, 1, 0], liking + random.normal(0, 1, size) - 0.3)
    for index, mode in enumerate(MODES):
        table[f"time_{mode}"], table[f"cost_{mode}"] = times[index], costs[index]
    table["mode"] = np.array(MODES)[(utilities + random.gumbel(size=(4, size))).argmax(axis=0)]
    first, second = random.multivariate_normal([0, 0], [[1, 0.4], [0.4, 1]], size).T
    table["peak"] = (-0.5 + 0.5 * table.income - table.time_car + first > 0) * 1
    table["solo"] = (0.8 - 0.3 * table.cost_car + 0.4 * table.female - 0.7 * table.peak + second > 0) * 1
    return table


def commuters(size=900, seed=0):
    """Six choices a person. Tastes for time (in hours) and for transit vary, so that nests and mixtures all fit."""
    return _commuters(size, seed).copy()


def long_form(wide):
    """A row an alternative, with `time`, `cost` and the flag `chosen`."""
    shared = wide.drop(columns=wide.filter(regex="^(time|cost)_").columns).assign(trip=wide.index + 1)
    parts = [
        shared.assign(alt=mode, time=wide[f"time_{mode}"], cost=wide[f"cost_{mode}"], chosen=wide["mode"] == mode)
        for mode in MODES
    ]
    return pd.concat(parts).sort_index(kind="stable").drop(columns="mode").reset_index(drop=True)


LONG = model(
    data={"case": "trip", "alternative": "alt", "choice": "chosen"}, utility={"all": "b_time * time + b_cost * cost"}
)


def quietly(call, *arguments, **options):
    """Any warning but logsum's own is an error, since it would reach the user's terminal."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", logsum.LogsumWarning)
        return call(*arguments, **options)


def estimate(model, data, **options):
    return quietly(logsum.estimate, model, data, **options)


def check(model, data):
    return quietly(logsum.check, model, data)


def codes(result):
    return [each.code for each in result.warnings]


def only(result, code):
    """The one warning with this code."""
    (found,) = [each for each in result.warnings if each.code == code]
    return found

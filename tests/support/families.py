"""A small simulated sample, and a model of every family with values for it."""

import functools
from typing import NamedTuple

import numpy as np
import pandas as pd

MODES = ["car", "bus", "train", "bike"]


class Family(NamedTuple):
    """The first three arguments of a policy call."""

    model: dict
    data: pd.DataFrame
    values: dict

    def changed(self, values=None, **keys):
        return Family(self.model | keys, self.data, self.values | (values or {}))

    def on(self, data):
        return self._replace(data=data)


@functools.cache
def trips(size=120):
    random, person = np.random.default_rng(7), np.arange(size) // 3
    table = pd.DataFrame({"trip": 1000 + np.arange(size), "person": person})
    table["weight"], table["income"] = random.uniform(0.5, 3, size)[person], random.uniform(1, 5, size)[person]
    table["female"], table["has_bike"] = random.integers(0, 2, size)[person], random.integers(0, 2, size)
    table["purpose"] = random.choice(["work", "shop", "school"], size)
    for mode in MODES:
        table[f"time_{mode}"], table[f"cost_{mode}"] = random.uniform(0.2, 1.5, size), random.uniform(0.5, 4, size)
    table["mode"] = random.choice(MODES[:3], size)
    table["peak"], table["solo"] = random.integers(0, 2, (2, size))
    table.loc[table["has_bike"] == 0, "time_bike"] = np.nan
    return table


def long_form(table):
    rows = pd.wide_to_long(table, ["time", "cost"], "trip", "alt", "_", r"\w+").reset_index().sort_values("trip")
    rows = rows[(rows["alt"] != "bike") | (rows["has_bike"] == 1)]
    return rows.assign(chosen=rows["alt"] == rows["mode"]).reset_index(drop=True)


LOGIT = Family(
    {
        "name": "modes",
        "alternatives": MODES,
        "data": {"choice": "mode", "weight": "weight", "panel": "person"},
        "parameters": ["b_*", "lambda_*", "alpha", "sd_*", "g_*"],
        "constants": "car",
        "utility": {"all": "b_time * time_{alt} + b_cost * cost_{alt}"},
        "available": {"bike": "has_bike"},
    },
    trips(),
    {"asc_bus": -0.3, "asc_train": 0.2, "asc_bike": -0.6, "b_time": -1.5, "b_cost": -0.5},
)
NESTED = LOGIT.changed({"lambda_t": 0.5}, nests={"transit": {"lambda": "lambda_t", "members": ["bus", "train"]}})
# The nest `transit` has two parents.
NETWORK = LOGIT.changed(
    {"lambda_t": 0.3, "lambda_m": 0.6, "lambda_g": 0.8, "alpha": 0.3},
    nests={
        "transit": {"lambda": "lambda_t", "members": {"bus": 0.7, "train": 1}},
        "motor": {"lambda": "lambda_m", "members": {"car": 1, "transit": "alpha", "bus": 0.3}},
        "green": {"lambda": "lambda_g", "members": {"bike": 1, "transit": "1 - alpha"}},
    },
)
GENL = LOGIT.changed(
    {"g_cost": 0.15, "g_income": 0.2},
    variables={"burden": "cost_car / sqrt(income)"},
    scale="exp(g_cost * burden)",
    structure={"type": "genl", "sizes": [1, 2], "extra_scale": "exp(g_income * income - burden / 4)"},
)
MIXED = NESTED.changed(
    {"b_cost": -0.7, "sd_cost": 0.6, "sd_time": 1.0, "sd_transit": 1.5},
    utility={"all": "haste * time_{alt} + thrift * cost_{alt}", "bus, train": "liking"},
    random={
        "thrift": {"distribution": "lognormal", "mean": "b_cost", "sd": "sd_cost", "sign": -1},
        "haste": {"distribution": "triangular", "mean": "b_time", "spread": "sd_time"},
        "liking": {"distribution": "normal", "mean": 0, "sd": "sd_transit"},
    },
    draws={"count": 512},
)
CLASSES = Family(
    LOGIT.model
    | {
        "utility": {"all": "b_time * time_{alt} + b_cost_{class} * cost_{alt}"},
        "nests": {"transit": {"lambda": "lambda_{class}", "members": ["bus", "train"]}},
        "classes": {"rich": "g_income * (income - 3)", "poor": 0},
    },
    trips(),
    {name: value for name, value in LOGIT.values.items() if name != "b_cost"}
    | {"b_cost_rich": -0.2, "b_cost_poor": -1.1, "lambda_rich": 0.4, "lambda_poor": 0.9, "g_income": 0.8},
)
PROBIT = Family(
    {
        "data": {"weight": "weight"},
        "parameters": ["b_*", "rho"],
        "probit": {
            "equations": {
                "peak": "b_peak + b_income * income + b_solo_peak * solo",
                "solo": "b_solo + b_cost * cost_car + b_female * female",
            },
            "correlation": "rho",
        },
    },
    trips(),
    {"b_peak": -0.5, "b_income": 0.1, "b_solo_peak": 0.7, "b_solo": 0.8, "b_cost": -0.4, "b_female": -0.3, "rho": -0.5},
)


def as_long(family):
    model = {key: value for key, value in family.model.items() if key != "available"}
    model["data"] = model["data"] | {"case": "trip", "alternative": "alt", "choice": "chosen"}
    model["utility"] = {selector: text.replace("_{alt}", "") for selector, text in model["utility"].items()}
    return Family(model, long_form(family.data), family.values)


WIDE = {
    "logit": LOGIT,
    "nested": NESTED,
    "network": NETWORK,
    "genl": GENL,
    "mixed": MIXED,
    "classes": CLASSES,
    "probit": PROBIT,
}
TOLL = {"scenarios": {"toll": {"cost_car": "cost_car + 2"}}}
LONG_TOLL = {"scenarios": {"toll": {"cost": {"car": "cost + 2"}}}}


def predicted_shares(family):
    """By way of `predict`, which knows nothing of scenarios."""
    import logsum

    cases = family.data.drop_duplicates("trip")
    return np.average(logsum.predict(*family).iloc[:, 1:], axis=0, weights=cases["weight"])


def codes(result):
    return [notice.code for notice in result.warnings]

"""The models of the coverage study, each with its true values and a way to simulate a sample."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import logsum
from examples.bay_area import sample as bay_area

MODES = ["car", "bus", "train"]


@dataclass(frozen=True)
class Design:
    model: dict[str, Any] | Path
    truth: dict[str, float]  # of the parameters and derived values
    sample: Callable[[int], pd.DataFrame]  # from a seed
    shown: tuple[str, ...]  # the names that get a row each


def _design(model: dict, values: dict, derived: dict, draw: Callable[[dict, dict, int], pd.DataFrame]) -> Design:
    """Fits start at the truth: the search is not on trial here, and classes keep their labels."""
    model = model | {"parameters": {name: {"start": value} for name, value in values.items()}}
    return Design(model, values | derived, partial(draw, model, values), (*values, *derived))


def _journeys(people: int, each: int, random: np.random.Generator) -> pd.DataFrame:
    person = np.repeat(np.arange(people), each)
    columns = {"person": person, "income": random.normal(size=people)[person]}
    for mode in MODES:
        columns[f"time_{mode}"] = random.uniform(0.2, 2, len(person))
        columns[f"cost_{mode}"] = random.uniform(0.5, 4, len(person))
    return pd.DataFrame(columns)


def _panel(people: int, each: int, model: dict, values: dict, seed: int) -> pd.DataFrame:
    return logsum.sample(model, _journeys(people, each, np.random.default_rng([seed, 1])), values, seed=seed)


def _commuters(model: dict, values: dict, seed: int) -> pd.DataFrame:
    columns = np.random.default_rng([seed, 1]).normal(size=(1500, 3))
    return logsum.sample(model, pd.DataFrame(columns, columns=["income", "toll", "flexibility"]), values, seed=seed)


def _survey(model: dict, values: dict, seed: int) -> pd.DataFrame:
    """People repeat most of a journey and of its errors, and are recruited by the mode of their first one."""
    random = np.random.default_rng([seed, 1])
    table = _journeys(800, 4, random)
    first = table["person"].to_numpy() * 4
    errors, repeated = random.gumbel(size=(len(table), 3)), random.random(len(table)) < 0.7
    errors[repeated] = errors[first][repeated]
    table.loc[repeated] = table.iloc[first[repeated]].set_axis(table.index[repeated])
    utilities = [
        values.get(f"asc_{mode}", 0)
        + values["b_time"] * table[f"time_{mode}"]
        + values["b_cost"] * table[f"cost_{mode}"]
        for mode in MODES
    ]
    chosen = (np.transpose(utilities) + errors).argmax(axis=1)
    chance = np.array([0.25, 0.5, 1.0])[chosen[first]]
    return table.assign(mode=np.array(MODES)[chosen], weight=1 / chance)[random.random(len(table))[first] < chance]


_MODE_CHOICE = {"alternatives": MODES, "data": {"choice": "mode", "panel": "person"}, "constants": "car"}
_CONSTANTS = {"asc_bus": -0.5, "asc_train": 0.3}
_VALUE_OF_TIME = {"value_of_time": "b_time / b_cost"}

DESIGNS = {
    "ogev": Design(
        bay_area.MODEL,
        bay_area.TRUTH | {"value_of_time": 0.6 * bay_area.TRUTH["b_time"] / bay_area.TRUTH["b_cost"]},
        partial(bay_area.trips, bay_area.SIZE),
        ("b_cost", "b_time", "rho_b", "rho_p", "value_of_time"),
    ),
    "mixed": _design(
        _MODE_CHOICE
        | {
            "utility": {"all": "haste * time_{alt} + b_cost * cost_{alt}", "bus, train": "liking"},
            "random": {
                "haste": {"distribution": "normal", "mean": "b_time", "sd": "sd_time"},
                "liking": {"distribution": "normal", "mean": 0, "sd": "sd_transit"},
            },
            "draws": {"count": 128},
            "derived": _VALUE_OF_TIME,
        },
        _CONSTANTS | {"b_time": -1.5, "b_cost": -0.6, "sd_time": 0.8, "sd_transit": 1.0},
        {"value_of_time": 2.5},
        partial(_panel, 250, 6),
    ),
    "classes": _design(
        _MODE_CHOICE
        | {
            "utility": {"all": "b_time_{class} * time_{alt} + b_cost_{class} * cost_{alt}"},
            "classes": {"hurried": "g_hurried + g_income * income", "thrifty": 0},
            "derived": {"value_of_time_hurried": "b_time_hurried / b_cost_hurried"},
        },
        _CONSTANTS
        | {"b_time_hurried": -2.5, "b_time_thrifty": -0.8, "b_cost_hurried": -0.4, "b_cost_thrifty": -1.2}
        | {"g_hurried": -0.3, "g_income": 0.8},
        {"value_of_time_hurried": 6.25},
        partial(_panel, 300, 6),
    ),
    "probit": _design(
        {
            "probit": {
                "equations": {
                    "peak": "b_peak + b_flexibility * flexibility + b_solo_peak * solo",
                    "solo": "b_solo + b_income * income + b_toll * toll",
                },
                "correlation": "rho",
            },
            "derived": {"income_per_toll": "-b_toll / b_income"},
        },
        {"b_peak": -0.2, "b_flexibility": -0.5, "b_solo_peak": 0.7, "b_solo": 0.4, "b_income": 0.3, "b_toll": -0.45}
        | {"rho": -0.5},
        {"income_per_toll": 1.5},
        _commuters,
    ),
    "survey": _design(
        _MODE_CHOICE
        | {
            "data": {"choice": "mode", "cluster": "person", "weight": "weight"},
            "utility": {"all": "b_time * time_{alt} + b_cost * cost_{alt}"},
            "derived": _VALUE_OF_TIME,
        },
        _CONSTANTS | {"b_time": -1.5, "b_cost": -0.6},
        {"value_of_time": 2.5},
        _survey,
    ),
}

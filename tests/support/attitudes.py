"""Simulated travellers whose attitude shows in their mode, a rating and their departure time."""

import functools

import logsum
from examples.outcomes.sample import travellers
from support.commuters import model, normal, quietly

LEAVE = {"type": "normal", "value": "hour", "mean": "h_0 + h_distance * distance", "sd": "sigma"}
GREEN = {"type": "ordered", "value": "rating", "levels": [1, 2, 3], "index": "l_income * income"}
ALONE = {"parameters": ["h_*", "sigma"], "outcomes": {"leave": LEAVE}}
ALONE_TRUTH = {"h_0": 8.0, "h_distance": -0.5, "sigma": 0.6}

# No term is shared, so that every figure has a closed form.
APART = model(
    data={"panel": "person"},
    parameters={"h_*": {}, "l_*": {}, "sigma": {}},
    outcomes={"leave": LEAVE | {"when": "not weekend"}, "green": GREEN | {"per": "person"}},
)
APART_TRUTH = ALONE_TRUTH | {"asc_bus": -0.3, "asc_train": 0.2, "asc_walk": -0.5, "b_time": -2.0, "b_cost": -0.5}
APART_TRUTH |= {"l_income": 0.4, "green_cut_1": 0.5, "green_cut_2": 2.0}

HYBRID = model(
    APART,
    random={"attitude": normal(1)},
    draws={"count": 16},
    utility={"bus": "b_attitude * attitude"},
    outcomes=APART["outcomes"] | {"leave": LEAVE | {"mean": "h_0 + h_distance * distance + h_attitude * attitude"}},
    parameters=APART["parameters"] | {"h_attitude": {"start": 0.5, "lower": 0}},
)
HYBRID_TRUTH = APART_TRUTH | {"b_attitude": 1.0, "h_attitude": 0.6}


@functools.cache
def _trips(size):
    table = travellers(size, 0).sample(frac=0.8, random_state=0).sort_index().reset_index(drop=True)
    return quietly(logsum.sample, HYBRID, table, HYBRID_TRUTH, seed=1)


def trips(size=600):
    """People have from one to four."""
    return _trips(size).copy()

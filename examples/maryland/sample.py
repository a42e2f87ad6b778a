"""Simulated commutes, drawn from the paper's joint cross-nested logit."""

from pathlib import Path

import numpy as np
import pandas as pd

import logsum
from examples.coefficients import by_alternative, by_model

FOLDER = Path(__file__).parent
MODEL = FOLDER / "cross_nested.yaml"
PUBLISHED = by_model(FOLDER / "coefficients.csv")
TRUTH = PUBLISHED["cross_nested"] | by_alternative(FOLDER / "utility.csv")
SIZE = 18_510

# The means of the paper's table 2.
CATEGORIES: dict[str, tuple[list[int] | list[str], list[float]]] = {
    "household_size": ([1, 2, 3], [0.18, 0.38, 0.44]),
    "income": (["low", "middle", "high"], [0.045, 0.455, 0.50]),
    "cars": ([0, 1, 2], [0.04, 0.26, 0.70]),
    "age": (["under_25", "25_to_54", "over_54"], [0.06, 0.69, 0.25]),
    "race": (["african_american", "caucasian", "other"], [0.16, 0.74, 0.10]),
}
FLAGS = {
    "bicycle": 0.57,
    "suburban": 0.29,
    "male": 0.52,
    "government": 0.36,
    "several_jobs": 0.07,
    "flexible_hours": 0.54,
    "free_parking": 0.56,
    "transit_subsidy": 0.18,
    "bicycle_facility": 0.11,
    "cbd": 0.26,
}


def covariates(size: int, random: np.random.Generator) -> pd.DataFrame:
    """Commuters and their levels of service: costs in dollars, times in minutes."""
    columns = {name: random.choice(levels, size, p=shares) for name, (levels, shares) in CATEGORIES.items()}
    columns |= {name: random.random(size) < share for name, share in FLAGS.items()}
    miles = 0.4 + random.gamma(1.5, 7.5, size)
    parking = ~columns["free_parking"] * random.exponential(np.where(columns["cbd"], 5.0, 1.5))
    car_cost = 0.55 * miles + parking
    transit_time = random.uniform(30, 50, size) + miles * random.uniform(3.0, 4.0, size)
    miles_an_hour = np.where(columns["bicycle"], 9, 3)
    for period, congestion, longer_wait in (("peak", 0.5, 0), ("off_peak", 0.15, 8)):
        driving = 4 + 1.6 * miles * (1 + random.gamma(3, congestion / 3, size))
        for mode, (cost, time) in {
            "drive": (car_cost, driving),
            "shared": (car_cost / 2, driving + 5),
            "transit": (1.5 + 0.1 * miles, transit_time + longer_wait * random.exponential(1, size)),
            "active": (0.05 * miles, 60 * miles / miles_an_hour),
        }.items():
            columns[f"cost_{mode}_{period}"] = cost
            columns[f"time_{mode}_{period}"] = time
    return pd.DataFrame(columns)


def trips(size: int = SIZE, seed: int = 0) -> pd.DataFrame:
    """A row a commute, with the choice in `mode` and `period`."""
    return logsum.sample(MODEL, covariates(size, np.random.default_rng([seed, 1])), values=TRUTH, seed=seed)

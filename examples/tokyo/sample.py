"""Simulated stated choices between rail and two departure times by car, drawn from any of the paper's models."""

from pathlib import Path

import numpy as np
import pandas as pd

import logsum
from examples.coefficients import by_model

FOLDER = Path(__file__).parent
TRUTH = by_model(FOLDER / "coefficients.csv")
BEST_MODEL = "mixed_nested_mode"
SIZE = 1324

# How often each pair of car options is offered. Only these counts give the availabilities of the paper's table 1.
PAIRS = {
    ("earliest", "early"): 345,
    ("early", "on_time"): 99,
    ("early", "late"): 797,
    ("on_time", "late"): 31,
    ("late", "latest"): 52,
}
# Minutes after the preferred arrival time.
DELAYS = {
    "earliest": range(-90, -45, 5),
    "early": range(-45, 0, 5),
    "on_time": range(1),
    "late": range(5, 35, 5),
    "latest": range(35, 50, 5),
}
FLAGS = {"car_owner": 0.6, "old": 0.05, "high_income": 0.08, "young": 0.12, "works_in_suburbs": 0.4}


def covariates(size: int, random: np.random.Generator) -> pd.DataFrame:
    """Commuters and the options put to them: costs in yen, times in minutes."""
    pairs = np.resize(random.permutation(np.repeat(list(PAIRS), list(PAIRS.values()), axis=0)), (size, 2))
    columns = {name: random.random(size) < share for name, share in FLAGS.items()}
    columns["young"] &= ~columns["old"]
    for option, delays in DELAYS.items():
        columns[f"offered_{option}"] = (pairs == option).any(axis=1)
        columns[f"delay_{option}"] = random.choice(delays, size)
        columns[f"time_{option}"] = random.choice([40, 45, 50, 55, 60], size)
        columns[f"cost_{option}"] = random.choice([500, 700, 1000], size)
    return pd.DataFrame(columns).assign(time_rail=60, cost_rail=500)


def trips(model: str = BEST_MODEL, size: int = SIZE, seed: int = 0) -> pd.DataFrame:
    """A row a stated choice, in `choice`, drawn from the model of that name."""
    tasks = covariates(size, np.random.default_rng([seed, 1]))
    return logsum.sample(FOLDER / f"{model}.yaml", tasks, values=TRUTH[model], seed=seed)

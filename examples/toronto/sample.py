"""Simulated commutes by car and by transit, drawn from the paper's two Het-GenL models."""

from pathlib import Path

import numpy as np
import pandas as pd

import logsum
from examples.coefficients import by_alternative, by_model

FOLDER = Path(__file__).parent
TRUTH = {
    mode: by_alternative(FOLDER / f"{mode}_utility.csv") | scales
    for mode, scales in by_model(FOLDER / "scales.csv").items()
}
SIZE = {"auto": 80_000, "transit": 20_000}

# How near each slot is to the height of the morning peak.
PEAK = {"t0630": 0.4, "t0700": 0.7, "t0730": 0.9, "t0800": 1.0, "t0830": 0.9, "t0900": 0.6, "t0930": 0.3, "late": 0.1}


def covariates(mode: str, size: int, random: np.random.Generator) -> pd.DataFrame:
    """Commuters and their levels of service: costs in dollars, times in minutes."""
    by_car = mode == "auto"
    full_time = random.random(size) < 0.85
    to_downtown = random.random(size) < (0.07 if by_car else 0.5)
    km = np.clip(random.lognormal(2.4, 0.85, size), 1, 90)
    columns = {
        "age": random.triangular(17, 41, 68, size).round(),
        "male": random.random(size) < 0.55,
        "occupation": random.choice(
            ["office", "manufacturing", "professional", "sales"], size, p=[0.15, 0.17, 0.42, 0.26]
        ),
        "full_time": full_time,
        "work_hours": np.clip(random.normal(np.where(full_time, 8.8, 5.5), 1.6), 1, 14),
        "from_downtown": random.random(size) < (0.03 if by_car else 0.1),
        "to_downtown": to_downtown,
        "km": km,
    }
    if by_car:
        pays_to_park = random.random(size) < np.where(to_downtown, 0.8, 0.12)
        columns["cost"] = 0.15 * km + pays_to_park * random.uniform(2, 12, size)
    else:
        columns["fare"] = np.where(km > 25, 5.5, 2.75)
        columns["walk"] = random.gamma(2, 3, size)
    free_flow = (2 + km) * (0.9 if by_car else 1.6)
    headway = random.gamma(2, 4, size)
    for slot, peak in PEAK.items():
        columns[f"time_{slot}"] = free_flow * (1 + peak * random.gamma(4, 0.12 if by_car else 0.05, size))
        if not by_car:
            columns[f"wait_{slot}"] = headway * (1 - 0.5 * peak) * random.uniform(0.6, 1.4, size)
    return pd.DataFrame(columns)


def trips(mode: str, size: int | None = None, seed: int = 0) -> pd.DataFrame:
    """A row a commute by `mode`, "auto" or "transit", with the choice in `slot`."""
    commuters = covariates(mode, size or SIZE[mode], np.random.default_rng([seed, 1]))
    return logsum.sample(FOLDER / f"{mode}.yaml", commuters, values=TRUTH[mode], seed=seed)

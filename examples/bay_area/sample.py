"""Simulated home-based shopping trips, drawn from the paper's MNL-OGEV."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import logsum
from examples.coefficients import by_model

FOLDER = Path(__file__).parent
MODEL = FOLDER / "ogev.yaml"
PUBLISHED = by_model(FOLDER / "coefficients.csv")
TRUTH = PUBLISHED["ogev"]
SIZE = 4516

# The mean delay of each period, as a share of the free-flow time.
CONGESTION = {"am_peak": 0.6, "am_off": 0.2, "pm_off": 0.25, "pm_peak": 0.7, "evening": 0.1}


def covariates(size: int, random: np.random.Generator) -> pd.DataFrame:
    """Travellers and their levels of service: costs in cents, times in minutes, distance in miles."""
    age = random.triangular(16, 36, 88, size).round()
    destination = random.random(size)
    downtown = destination < 0.03
    other_cbd = (destination >= 0.03) & (destination < 0.15)
    distance = 0.5 + random.gamma(1.5, 2.27, size)
    columns = {
        "age": age,
        "employed": random.random(size) < np.where(age > 65, 0.12, 0.66),
        "female": random.random(size) < 0.58,
        "non_caucasian": random.random(size) < 0.25,
        "children": random.random(size) < np.where(age > 55, 0.08, 0.45),
        "vehicles": 1 + random.binomial(3, 0.33, size),
        "downtown": downtown,
        "other_cbd": other_cbd,
        "night_bus": random.random(size) < 0.8,
        "distance": distance,
    }
    parking = np.select([downtown, other_cbd], [250.0, 120.0], 40.0)
    fare = 60 + 8 * distance
    for period, congestion in CONGESTION.items():
        driving = (2 + 2.2 * distance) * (1 + random.gamma(2, congestion / 2, size))
        cost = 12 * distance + parking * random.exponential(1, size)
        to_the_door = random.uniform(1, 5, size) + 4 * downtown
        to_the_bus = random.uniform(6, 18 if period.endswith("peak") else 28, size)
        for mode, (money, riding, out_of_vehicle) in {
            "drive": (cost, driving, to_the_door),
            "shared": (cost / 2, driving + 3, to_the_door + 1),
            "transit": (fare, 1.5 * driving, to_the_bus),
        }.items():
            columns[f"cost_{mode}_{period}"] = money.round().astype(np.float32)
            columns[f"time_{mode}_{period}"] = (riding + out_of_vehicle).round().astype(np.float32)
            columns[f"out_of_vehicle_{mode}_{period}"] = out_of_vehicle.round().astype(np.float32)
    return pd.DataFrame(columns)


def trips(size: int = SIZE, seed: int = 0) -> pd.DataFrame:
    """A row a trip, with the choice in `mode` and `period`."""
    return logsum.sample(MODEL, covariates(size, np.random.default_rng([seed, 1])), values=TRUTH, seed=seed)


def chunks(size: int, seed: int = 0, chunk_size: int = 250_000) -> Iterator[pd.DataFrame]:
    """Independent samples that add up to `size` trips, for a sample too large to hold at once."""
    starts = range(0, size, chunk_size)
    for start, chunk_seed in zip(starts, np.random.SeedSequence(seed).generate_state(len(starts)), strict=True):
        yield trips(min(chunk_size, size - start), int(chunk_seed))

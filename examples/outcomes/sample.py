"""Simulated travellers, and whatever each model in this folder explains, drawn from its true values."""

from pathlib import Path

import numpy as np
import pandas as pd

import logsum

FOLDER = Path(__file__).parent
MODELS = sorted(path.stem for path in FOLDER.glob("*.yaml"))
MODES = ("car", "bus", "train", "walk")
TRIPS_EACH = 4


def truth(name: str) -> dict[str, float]:
    return pd.read_csv(FOLDER / f"{name}.csv", index_col="parameter", comment="#")["value"].to_dict()


def travellers(size: int, seed: int) -> pd.DataFrame:
    """A row a trip. README.md describes the columns."""
    random = np.random.default_rng(seed)
    person = np.arange(size) // TRIPS_EACH
    table = pd.DataFrame({"person": person})
    table["income"] = random.uniform(1, 5, size)[person]
    table["age"] = random.uniform(2, 7, size)[person]
    table["female"] = random.integers(0, 2, size)[person]
    table["distance"] = random.gamma(4, 0.25, size)
    table["weekend"] = (random.random(size) < 2 / 7) * 1
    table["stated"] = (np.arange(size) % TRIPS_EACH > 0) * 1
    for mode in MODES:
        table[f"time_{mode}"], table[f"cost_{mode}"] = random.uniform(0.2, 1.5, size), random.uniform(0.5, 4, size)
    return table


def trips(name: str, size: int | None = None, seed: int = 0) -> pd.DataFrame:
    table = travellers(size or 2000, seed)
    if name == "counts":  # they are drawn within each case's total, which may stand under any mode
        table = table.assign(**{f"journeys_{mode}": 0 for mode in MODES} | {"journeys_car": 10 - 6 * table["weekend"]})
    return logsum.sample(FOLDER / f"{name}.yaml", table, truth(name), seed=seed)

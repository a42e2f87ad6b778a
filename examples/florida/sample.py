"""Simulated non-work trips of workers and of non-workers, drawn from any of the paper's four probits."""

from pathlib import Path

import numpy as np
import pandas as pd

import logsum
from examples.coefficients import by_model

FOLDER = Path(__file__).parent
TRUTH = by_model(FOLDER / "coefficients.csv")
SIZE = {"workers": 7947, "non_workers": 6463}

# The means of the paper's table 2. The flags of one entry share a draw: each is set where the draw is in its range.
FLAGS: dict[str, list[dict[str, tuple[float, float]]]] = {
    "workers": [
        {
            "lives_alone": (0, 0.10),
            "no_children": (0, 0.48),
            "large_household": (0.39, 1),
            "several_children": (0.69, 1),
        },
        {"several_cars": (0, 0.74)},
        {"high_income": (0, 0.15)},
        {"age_18_to_24": (0, 0.09)},
        {"full_time": (0, 0.77)},
        {"part_time_resident": (0, 0.02)},
        {"long_commute": (0, 0.36)},
        {"school": (0, 0.05)},
        {"long_drive": (0, 0.13)},
        {"long_terminal_time": (0, 0.20)},
        {"short_walk": (0, 0.34)},
    ],
    "non_workers": [
        {"no_car": (0, 0.02), "lives_alone": (0, 0.14), "two_people": (0.14, 0.61), "no_children": (0, 0.70)},
        {"several_cars": (0, 0.57)},
        {"high_income": (0, 0.12)},
        {"palm_beach": (0, 0.46)},
        {"recreation": (0, 0.07), "shopping": (0.89, 1)},
        {"long_distance": (0, 0.02)},
        {"fare_from_125": (0, 0.13), "fare_from_150": (0, 0.05)},
        {"long_wait": (0, 0.24)},
        {"long_terminal_time": (0, 0.56)},
        {"short_walk": (0, 0.59)},
    ],
}


def covariates(group: str, size: int, random: np.random.Generator) -> pd.DataFrame:
    columns: dict[str, np.ndarray] = {}
    for related in FLAGS[group]:
        draw = random.random(size)
        columns |= {name: (draw >= low) & (draw < high) for name, (low, high) in related.items()}
    if "no_car" in columns:
        columns["several_cars"] &= ~columns["no_car"]
    return pd.DataFrame(columns)


def trips(group: str, order: str, size: int | None = None, seed: int = 0) -> pd.DataFrame:
    """A row a trip of "workers" or "non_workers" who choose "time_first" or "mode_first".

    The outcomes are `peak` (leaves in a peak period) and `solo` (drives alone).
    """
    travellers = covariates(group, size or SIZE[group], np.random.default_rng([seed, 1]))
    model = f"{group}_{order}"
    return logsum.sample(FOLDER / f"{model}.yaml", travellers, values=TRUTH[model], seed=seed)

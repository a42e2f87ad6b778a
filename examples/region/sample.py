"""Simulates a region's files: its zones, households and skims, and a survey of tours drawn from known coefficients."""

from itertools import product
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
from scipy.special import logsumexp

FOLDER = Path(__file__).parent
SIZE, ZONES, EXPANSION = 4_000, 80, 50
MODES, CONGESTION = ("car", "transit"), {"am": 1.5, "midday": 1.0, "pm": 1.7}
TRUTH = {
    "mode_and_period": {
        "b_time": -0.05,
        "b_cost": -0.3,
        "asc_transit": -0.6,
        "b_no_car": 2.0,
        "asc_midday": -0.5,
        "asc_pm": 0.3,
    },
    "destination": {"b_logsum": 0.7, "b_distance": -0.1, "g_offices": -1.0},
}


def write(folder: Path, size: int = SIZE, seed: int = 0) -> None:
    """Writes zones.csv, households.csv, tours.csv and skims.omx."""
    random = np.random.default_rng(seed)
    places = random.normal(0, 6, (ZONES, 2))  # kilometres east and north of the centre
    zones = _zones(places, random)
    skims = _skims(places, (zones["district"] == "centre").to_numpy(), random)
    homes, cars = random.integers(ZONES, size=size // 2), random.choice(3, size // 2, p=[0.2, 0.5, 0.3])
    households = pd.DataFrame({"household": np.arange(len(homes)) + 1, "home": zones["zone"].to_numpy()[homes]})
    owners = random.integers(len(homes), size=size)
    tours = pd.DataFrame({"tour": np.arange(size) + 1, "household": owners + 1, "expansion": EXPANSION})
    tours = tours.join(_choices(zones, skims, homes[owners], cars[owners], random))

    folder.mkdir(parents=True, exist_ok=True)
    for name, table in {"zones": zones, "households": households.assign(cars=cars), "tours": tours}.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    with h5py.File(folder / "skims.omx", "w") as file:
        file.attrs.update(OMX_VERSION=np.bytes_("0.2"), SHAPE=np.array([ZONES, ZONES], np.int32))
        file["lookup/zone"] = zones["zone"].to_numpy()
        for name, matrix in skims.items():
            file.create_dataset(f"data/{name}", data=matrix, chunks=True)


def _zones(places: np.ndarray, random: np.random.Generator) -> pd.DataFrame:
    east, north = places.T
    is_central = np.hypot(east, north) < 4
    sides = np.where(abs(east) > abs(north), np.where(east > 0, "east", "west"), np.where(north > 0, "north", "south"))
    return pd.DataFrame(
        {
            "zone": 101 + np.arange(ZONES),
            "district": np.where(is_central, "centre", sides),
            "shops": np.ceil(random.lognormal(4, 1, ZONES)),
            "offices": np.ceil(random.lognormal(4 + 1.5 * is_central, 1)),
        }
    )


def _skims(places: np.ndarray, is_central: np.ndarray, random: np.random.Generator) -> dict[str, np.ndarray]:
    """In kilometres, minutes and dollars. A blank says that there is no transit."""
    distance = 1.25 * np.linalg.norm(places[:, None] - places, axis=2) + 0.6
    is_served = is_central | is_central[:, None] | (random.random(distance.shape) < 0.6)
    skims = {"distance": distance}
    for period, congestion in CONGESTION.items():
        parking, waiting = random.uniform(0, 2, ZONES) + 2 * is_central, random.uniform(4, 20, distance.shape)
        skims[f"car_time_{period}"] = 3 + 1.3 * distance * congestion * random.uniform(0.8, 1.2, distance.shape)
        skims[f"car_cost_{period}"] = 0.15 * distance + parking
        skims[f"transit_time_{period}"] = np.where(is_served, waiting + 2.4 * distance, np.nan)
        skims[f"transit_cost_{period}"] = np.where(is_served, 1.5 + 0.05 * distance, np.nan)
    return skims


def _choices(
    zones: pd.DataFrame, skims: dict[str, np.ndarray], homes: np.ndarray, cars: np.ndarray, random: np.random.Generator
) -> pd.DataFrame:
    """First the destination, by the logsum of all ways to get there, and then one of those."""
    lower, upper, options = TRUTH["mode_and_period"], TRUTH["destination"], list(product(MODES, CONGESTION))
    utilities = np.stack(
        [
            lower["b_time"] * skims[f"{mode}_time_{period}"][homes]
            + lower["b_cost"] * skims[f"{mode}_cost_{period}"][homes]
            + (mode == "transit") * (lower["asc_transit"] + lower["b_no_car"] * (cars[:, None] == 0))
            + lower.get(f"asc_{period}", 0)
            for mode, period in options
        ],
        axis=2,
    )
    utilities = np.nan_to_num(utilities, nan=-np.inf)  # by tour, zone and option
    size = (zones["shops"] + np.exp(upper["g_offices"]) * zones["offices"]).to_numpy()
    by_zone = upper["b_logsum"] * logsumexp(utilities, axis=2) + upper["b_distance"] * skims["distance"][homes]
    chosen = (by_zone + np.log(size) + random.gumbel(size=by_zone.shape)).argmax(axis=1)
    there = utilities[np.arange(len(homes)), chosen]
    picked = (there + random.gumbel(size=there.shape)).argmax(axis=1)
    choices = pd.DataFrame(np.array(options)[picked], columns=["mode", "period"])
    return choices.assign(destination=zones["zone"].to_numpy()[chosen])

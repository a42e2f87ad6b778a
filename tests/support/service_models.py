"""The data and models that the service's tests run."""

import json
from pathlib import Path

from logsum_engine.jobs.request import Estimate, JobRequest
from logsum_service.datasets.uploads import store_upload

TRIPS = Path(__file__).parents[2] / "examples" / "data" / "travelmode.csv"

NESTED = {
    "alternatives": {"air": 1, "train": 2, "bus": 3, "car": 4},
    "data": {"case": "individual", "alternative": "mode", "choice": "choice"},
    "parameters": ["b_*", "lambda_*"],
    "constants": "car",
    "utility": {"all": "b_cost * gc + b_wait * ttme"},
    "nests": {"ground": {"lambda": "lambda_ground", "members": ["train", "bus", "car"]}},
    "derived": {"value_of_waiting": "b_wait / b_cost"},
}


def mixed(draws):
    """A model whose fit takes as long as a test needs."""
    return {key: NESTED[key] for key in ("alternatives", "data", "constants")} | {
        "parameters": ["b_*", "s_*"],
        "random": {"wait": {"distribution": "normal", "mean": "b_wait", "sd": "s_wait"}},
        "draws": {"count": draws},
        "utility": {"all": "b_cost * gc + wait * ttme"},
    }


def estimate_request():
    return JobRequest(json.dumps(NESTED), Estimate())


def add_trips(catalogue, folder, rows=840):
    """Stores the first rows of the trips, as an upload does."""
    path = folder / "trips.csv"
    path.write_text("\n".join(TRIPS.read_text().splitlines()[: rows + 1]))
    return store_upload(catalogue, path, {}, 2**30)

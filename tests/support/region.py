"""A small simulated region as related tables and skims, and the same region joined by pandas into one long table."""

import functools
import json
import re
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from logsum_engine.jobs.request import Estimate, JobRequest
from logsum_engine.jobs.workspace import Workspace
from logsum_engine.likelihood.partition import TableSource
from logsum_engine.readers.input_files import open_input
from logsum_engine.readers.omx_writing import write_omx

MODES = ["car", "bus"]
INPUTS = {"households": {"key": "HHID"}, "zones": {"key": "TAZ"}, "skims": {"zones": "ID"}}
SIZE = "b_size * log(zones.SHOPS[{zone}] + exp(g_jobs) * zones.JOBS[{zone}])"
DISTANCE = "b_distance * skims.DIST[home, {zone}]"
TRUTH = {"b_distance": -0.3, "b_size": 0.8, "g_jobs": -0.7}
_FOLDER = tempfile.TemporaryDirectory()


class Region:
    """Its zones' ids have gaps, the skims hold them in another order among others, and the first zone is empty."""

    def __init__(self, trips=400, zones=37, seed=0):
        random = np.random.default_rng(seed)
        self.skim_ids = random.permutation(np.arange(1, 4 * zones))[: zones + 3]
        ids = random.permutation(self.skim_ids[:zones])
        places = random.uniform(0, 12, (zones + 3, 2))
        distance = np.linalg.norm(places[:, None] - places, axis=2) * random.uniform(1, 1.3, (zones + 3,) * 2) + 0.4
        self.matrices = {
            "DIST": distance.astype(np.float32),
            "TIME_car": 2 * distance + random.uniform(0, 6, distance.shape),
            "TIME_bus": np.where(random.random(distance.shape) < 0.8, 3 * distance + 8, np.nan),
        }
        at = pd.Index(self.skim_ids).get_indexer(ids)
        self.zones = pd.DataFrame({"TAZ": ids, "X": places[at, 0], "Y": places[at, 1]})
        self.zones[["SHOPS", "JOBS"]] = random.lognormal(3, 1, (zones, 2)).round() * (np.arange(zones) > 0)[:, None]
        self.zones["DISTRICT"] = np.array(["north", "south", "east"])[np.arange(zones) % 3]
        count = trips // 3
        self.households = pd.DataFrame({"HHID": random.permutation(count) * 7 + 100, "HOME": random.choice(ids, count)})
        self.households["INCOME"] = random.uniform(1, 5, count)
        self.households["KIND"] = random.choice(["single", "family"], count)
        self.trips = pd.DataFrame({"trip": np.arange(trips) + 1, "HHID": random.choice(self.households.HHID, trips)})
        self.trips[["stop", "weight"]] = np.column_stack([random.choice(ids, trips), random.integers(1, 4, trips)])
        self.trips = self.trips.join(self._choices(random), on="trip")
        self.omx = Path(tempfile.mkdtemp(dir=_FOLDER.name), "skims.omx")
        write_omx(self.omx, self.matrices, {"ID": self.skim_ids})

    def _choices(self, random):
        rows = self.long(MODES).query("SHOPS + JOBS > 0 and TIME == TIME")
        size = np.log(rows.SHOPS + np.exp(TRUTH["g_jobs"]) * rows.JOBS)
        by_zone = TRUTH["b_distance"] * rows.DIST + TRUTH["b_size"] * size
        shares = np.exp(-0.05 * rows.TIME)
        shares /= shares.groupby([rows.trip, rows.TAZ]).transform("sum")
        best = (by_zone + np.log(shares) + random.gumbel(size=len(rows))).groupby(rows.trip).idxmax()
        return rows.loc[best].set_index("trip")[["TAZ", "option"]].set_axis(["dest", "mode"], axis=1)

    @property
    def inputs(self):
        return {"households": self.households, "zones": self.zones, "skims": self.omx}

    def skim(self, name, origins, destinations):
        index = pd.Index(self.skim_ids)
        return self.matrices[name][index.get_indexer(origins), index.get_indexer(destinations)].astype(float)

    def long(self, modes=None):
        """A row for each trip and zone, and each of the modes."""
        rows = self.trips.merge(self.households, on="HHID").merge(self.zones, how="cross")
        home = self.zones.set_index("TAZ").loc[rows.HOME]
        rows[["HOME_X", "HOME_Y", "HOME_DISTRICT"]] = home[["X", "Y", "DISTRICT"]].reset_index(drop=True)
        rows["DIST"], rows["ONWARD"] = self.skim("DIST", rows.HOME, rows.TAZ), self.skim("DIST", rows.TAZ, rows.stop)
        for mode in MODES:
            rows[f"TIME_{mode}"] = self.skim(f"TIME_{mode}", rows.HOME, rows.TAZ)
        if modes:
            rows = rows.merge(pd.DataFrame({"option": modes}), how="cross")
            rows["TIME"] = np.where(rows.option == "car", rows.TIME_car, rows.TIME_bus)
        if "dest" in rows:
            rows["chosen"] = (rows.dest == rows.TAZ) & (rows["mode"] == rows.option if modes else True)
        return rows

    def as_long(self, model):
        """The model of `destinations`, written for the long table, and that table."""
        has_modes, ids, text = "dimensions" in model, self.zones.TAZ.astype(str), json.dumps(model)
        for lookup, column in {
            r"skims\.(\w+)\[home, \{\w+\}\]": r"\1",
            r"skims\.TIME_\{mode\}\[home, \{zone\}\]": "TIME",
            r"skims\.DIST\[\{\w+\}, stop\]": "ONWARD",
            r"zones\.(\w+)\[\{\w+\}\]": r"\1",
            r"zones\.(\w+)\[home\]": r"HOME_\1",
            r"households\.(\w+)\[HHID\]": r"\1",
        }.items():
            text = re.sub(lookup, column, text)
        long = {key: value for key, value in json.loads(text).items() if key != "inputs"}
        alternative = {"zone": "TAZ", "mode": "option"} if has_modes else "TAZ"
        long["data"] |= {"choice": "chosen", "case": "trip", "alternative": alternative}
        if has_modes:
            long["dimensions"]["zone"] = ids.tolist()
        else:
            long["alternatives"] = ids.tolist()
        if long.get("structure", {}).get("by") == "zones.DISTRICT":
            lambda_, districts = long.pop("structure")["lambda"], ids.groupby(self.zones.DISTRICT)
            long["nests"] = {name: {"lambda": lambda_, "members": each.tolist()} for name, each in districts}
        return long, self.long(MODES if has_modes else None).query("SHOPS + JOBS > 0").reset_index(drop=True)


region = functools.cache(Region)


def destinations(*terms, modes=False, **keys):
    """A choice of zone, or of zone and mode, by distance, size and further terms."""
    model = {
        "data": {"choice": {"zone": "dest", "mode": "mode"} if modes else "dest"} | keys.pop("data", {}),
        "inputs": INPUTS,
        **({"dimensions": {"zone": "zones", "mode": MODES}} if modes else {"alternatives": "zones"}),
        "variables": {"home": "households.HOME[HHID]"},
        "parameters": ["b_*", "g_*", "lambda_*", "sd_*"],
        "utility": {"all": " + ".join([DISTANCE, SIZE, *terms])} | keys.pop("utility", {}),
    }
    if modes:
        model["utility"]["all"] += " + b_time * skims.TIME_{mode}[home, {zone}]"
        model["available"] = {"bus": "not blank(skims.TIME_bus[home, {zone}])"} | keys.pop("available", {})
    text = json.dumps(model | keys)
    return json.loads(text if modes else text.replace("{zone}", "{alt}"))


def mode_choice(*terms):
    """Between car and bus, to the destination that was chosen."""
    return {
        "data": {"choice": "mode"},
        "inputs": INPUTS,
        "alternatives": MODES,
        "variables": {"home": "households.HOME[HHID]"},
        "parameters": ["b_*", "g_*", "lambda_*", "sd_*"],
        "constants": "car",
        "utility": {
            "all": "b_time * skims.TIME_{alt}[home, dest]",
            "bus": " + ".join(["b_income * households.INCOME[HHID]", *terms]),
        },
        "available": {"bus": "not blank(skims.TIME_bus[home, dest])"},
    }


def objective_with(model, table, inputs):
    opened = {name: open_input(each) for name, each in inputs.items()}
    return Workspace(JobRequest(json.dumps(model), Estimate()), TableSource(table, opened)).objective

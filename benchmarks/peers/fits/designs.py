"""The cases' utilities as columns and terms, from which each peer's own input is built.

This work is timed, so it is plain NumPy. Large columns are divided by a power of ten, as the peers' manuals advise:
that helps their optimisers and leaves the log-likelihood alone.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

SHOPPING_MODES = ["drive", "shared", "transit"]
SHOPPING_PERIODS = ["am_peak", "am_off", "pm_off", "pm_peak", "evening"]
LONDON_MODES = ["walk", "cycle", "transit", "drive"]
LONDON_PERIODS = ["early", "am_peak", "midday", "pm_peak", "evening"]


@dataclass(frozen=True)
class Design:
    """Wide data with utilities that are linear in their parameters."""

    columns: dict[str, np.ndarray]
    utilities: dict[str, dict[str, str | None]]  # alternative -> parameter -> column, or None for a constant
    chosen: np.ndarray  # a position in `utilities`
    available: dict[str, str] = field(default_factory=dict)  # an alternative that is left out is always available
    person: np.ndarray | None = None

    @property
    def parameters(self) -> list[str]:
        return list(dict.fromkeys(name for terms in self.utilities.values() for name in terms))

    def long_arrays(self) -> dict[str, np.ndarray | None]:
        """A row for every case and alternative, under the names that xlogit and jaxlogit give their arguments."""
        parameters, cases, width = self.parameters, len(self.chosen), len(self.utilities)
        values = np.zeros((cases, width, len(parameters)))
        available = np.ones((cases, width))
        for position, (alternative, terms) in enumerate(self.utilities.items()):
            for parameter, column in terms.items():
                values[:, position, parameters.index(parameter)] = self.columns[column] if column else 1
            if alternative in self.available:
                available[:, position] = self.columns[self.available[alternative]]
        return {
            "X": values.reshape(cases * width, -1),
            "y": (self.chosen[:, None] == np.arange(width)).ravel(),
            "varnames": np.array(parameters),
            "alts": np.tile(np.arange(width), cases),
            "ids": np.repeat(np.arange(cases), width),
            "avail": available.ravel() if self.available else None,
        }


def swissmetro(frame: pd.DataFrame) -> Design:
    kept = (frame.PURPOSE.isin([1, 3]) & (frame.CHOICE != 0)).to_numpy()

    def column(name: str) -> np.ndarray:
        return frame[name].to_numpy()[kept]

    pays, stated = column("GA") == 0, column("SP") != 0
    columns, utilities = {}, {}
    for mode, charged, offered in [("TRAIN", pays, stated), ("SM", pays, 1), ("CAR", 1, stated)]:
        columns[f"time_{mode}"] = column(f"{mode}_TT") / 100
        columns[f"cost_{mode}"] = column(f"{mode}_CO") * charged / 100
        columns[f"has_{mode}"] = column(f"{mode}_AV") * offered
        utilities[mode] = {"b_time": f"time_{mode}", "b_cost": f"cost_{mode}"}
    utilities["TRAIN"]["asc_train"] = utilities["CAR"]["asc_car"] = None
    return Design(columns, utilities, column("CHOICE") - 1, {mode: f"has_{mode}" for mode in utilities}, column("ID"))


def mtc_work(frame: pd.DataFrame) -> Design:
    modes = ["DA", "SR2", "SR3", "Transit", "Bike", "Walk"]
    _, first_row, case = np.unique(frame.casenum.to_numpy(), return_index=True, return_inverse=True)
    position = frame.altnum.to_numpy() - 1

    def by_mode(values: pd.Series | int) -> np.ndarray:
        wide = np.zeros((len(modes), len(first_row)))
        wide[position, case] = values
        return wide

    of_modes = {
        "cost": by_mode(frame.totcost / frame.hhinc / 10),
        "time": by_mode(frame.tottime / 10),
        "ovtt": by_mode(frame.ovtt / frame.dist / 10),
        "has": by_mode(1),
    }
    of_cases = {
        "vehbywrk": frame.vehbywrk,
        "hhinc": frame.hhinc / 100,
        "wkcbd": frame.wkccbd + frame.wknccbd,
        "wkempden": frame.wkempden / 100,
    }
    columns = {f"{name}_{mode}": wide[row] for name, wide in of_modes.items() for row, mode in enumerate(modes)}
    columns |= {name: values.to_numpy()[first_row] for name, values in of_cases.items()}
    utilities = {}
    for mode in modes:
        terms = utilities[mode] = {"b_costbyincome": f"cost_{mode}"}
        if mode in ("Bike", "Walk"):
            terms["b_nonmotorized_time"] = f"time_{mode}"
        else:
            terms |= {"b_motorized_time": f"time_{mode}", "b_motorized_ovtbydist": f"ovtt_{mode}"}
        if mode in ("SR2", "SR3"):
            terms["b_vehbywrk_SR"] = "vehbywrk"
        if mode in ("Transit", "Bike", "Walk"):
            terms |= {f"b_vehbywrk_{mode}": "vehbywrk", f"b_hhinc_{mode}": "hhinc"}
        if mode != "DA":
            terms |= {f"asc_{mode}": None, f"b_wkcbd_{mode}": "wkcbd", f"b_wkempden_{mode}": "wkempden"}
    return Design(columns, utilities, by_mode(frame.chose).argmax(axis=0), {mode: f"has_{mode}" for mode in modes})


def electricity(frame: pd.DataFrame) -> Design:
    """The file has four rows a choice, in order."""
    attributes, suppliers = ["pf", "cl", "loc", "wk", "tod", "seas"], range(4)
    columns = {f"{name}_{row}": frame[name].to_numpy()[row::4] for name in attributes for row in suppliers}
    utilities = {f"s{row}": {f"b_{name}": f"{name}_{row}" for name in attributes} for row in suppliers}
    chosen = frame.choice.to_numpy().reshape(-1, 4).argmax(axis=1)
    return Design(columns, utilities, chosen, person=frame["id"].to_numpy()[::4])


def shopping(frame: pd.DataFrame) -> Design:
    columns = {name: frame[name].to_numpy() for name in ("employed", "female", "children", "night_bus")}
    of_mode = {"drive": {"b_employed_drive": "employed"}, "shared": {"b_children_shared": "children"}, "transit": {}}
    utilities = {}
    for mode in SHOPPING_MODES:
        for period in SHOPPING_PERIODS:
            name = f"{mode}_{period}"
            columns[f"cost_{name}"] = frame[f"cost_{name}"].to_numpy() / 100
            columns[f"time_{name}"] = frame[f"time_{name}"].to_numpy() / 10
            terms = utilities[name] = {"b_cost": f"cost_{name}", "b_time": f"time_{name}", **of_mode[mode]}
            if period != "evening":
                terms[f"b_employed_{period}"] = "employed"
            if period in ("am_off", "pm_off", "pm_peak"):
                terms["b_female_day"] = "female"
            if name != "drive_am_peak":
                terms[f"asc_{name}"] = None
    chosen = pd.Index(list(utilities)).get_indexer(frame["mode"] + "_" + frame["period"])
    return Design(columns, utilities, chosen, {"transit_evening": "night_bus"})


def london(frame: pd.DataFrame) -> Design:
    stages = ["dur_pt_access", "dur_pt_rail", "dur_pt_bus", "dur_pt_int_waiting", "dur_pt_int_walking"]
    frame = frame.assign(
        weekend=frame.day_of_week >= 6, elderly=frame.age >= 65, transit_time=sum(frame[name] for name in stages)
    )
    of_mode = {
        "walk": {"b_time_walk": "dur_walking"},
        "cycle": {"b_time_cycle": "dur_cycling", "b_female_cycle": "female"},
        "transit": {"b_time_transit": "transit_time", "b_cost": "cost_transit"},
        "drive": {
            "b_time_drive": "dur_driving",
            "b_cost": "cost_driving_total",
            "b_licence": "driving_license",
            "b_cars": "car_ownership",
        },
    }
    utilities = {}
    for mode in LONDON_MODES:
        for period in LONDON_PERIODS:
            terms = utilities[f"{mode}_{period}"] = dict(of_mode[mode])
            if period != "midday":
                terms[f"b_work_{period}"] = "purpose_HBW"
                terms |= {f"b_weekend_{period}": "weekend", f"b_elderly_{period}": "elderly"}
            if period == "am_peak":
                terms["b_school_am_peak"] = "purpose_HBE"
            if (mode, period) != ("drive", "midday"):
                terms[f"asc_{mode}_{period}"] = None
    used = dict.fromkeys(column for terms in utilities.values() for column in terms.values() if column)
    periods = np.digitize(frame.start_time_linear, [7, 10, 16, 19])
    chosen = frame.travel_mode.to_numpy() * len(LONDON_PERIODS) + periods
    return Design({name: frame[name].to_numpy(float) for name in used}, utilities, chosen)


def design_of(case: str, frame: pd.DataFrame) -> Design:
    builders = [swissmetro, mtc_work, electricity, shopping, london]
    return next(build for build in builders if case.startswith(build.__name__))(frame)


def random_parameters(case: str, design: Design) -> list[str]:
    """The normally distributed coefficients of a panel case."""
    return ["b_time"] if case == "swissmetro_panel" else design.parameters

"""The timed process: `exampville.py PROGRAM CASE REFERENCE` fits one case of Exampville twice, from its files.

It runs in the program's own environment, and prints each call's CPU seconds and log-likelihood. The mode choice
behind `exampville_destination_logsum` is fitted beforehand, but its logsums are part of the call.
"""

import json
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

CALLS = 2
MODES = {"drive": 1, "shared": 2, "walk": 3, "bike": 4, "transit": 5}


def in_logsum(case: str, reference: Path) -> Callable[[], float]:
    import logsum

    def fit(name: str, **fits: Any) -> Any:
        path = reference / "cases" / "regions" / name
        named = json.loads(path.with_suffix(".json").read_text())
        inputs = {key: reference / "data" / each for key, each in named["inputs"].items()} | fits
        return logsum.estimate(path.with_suffix(".yaml"), reference / "data" / named["data"], inputs=inputs)

    fits = {"mode": fit("exampville_mode")} if case.endswith("logsum") else {}
    return lambda: fit(case, **fits).loglik


def in_larch(case: str, reference: Path) -> Callable[[], float]:
    import larch
    import numpy as np
    from larch import P, X
    from larch.omx import OMX

    folder = reference / "data" / "exampville"

    def read(name: str, key: str) -> pd.DataFrame:
        return pd.read_csv(folder / f"{name}.csv.gz", index_col=key)

    def related() -> dict[str, Any]:
        skims = larch.Dataset.construct.from_omx(OMX(str(folder / "skims.omx"), mode="r"))
        return {"home": read("households", "HHID"), "skims": skims}

    def mode_tree(tours: pd.DataFrame) -> Any:
        links = "tour.HHID @ home.HHID", "tour.PERSONID @ person.PERSONID", "home.HOMETAZ @ skims.otaz"
        cases = larch.Dataset.construct.from_idco(tours, alts={code: name for name, code in MODES.items()})
        people = read("persons", "PERSONID")
        return larch.DataTree(tour=cases, person=people, **related(), relationships=(*links, "tour.DTAZ @ skims.dtaz"))

    def estimated(model: Any, method: str) -> float:
        return float(model.maximize_loglike(method=method, quiet=True, stderr=True).loglike)

    def mode_choice() -> tuple[Any, float]:
        model = larch.Model(mode_tree(read("tours", "TOURID").query("TOURPURP == 1")), compute_engine="numba")
        utilities = {
            "drive": P.ride * X.AUTO_TIME + P.cost * X.AUTO_COST,
            "shared": P.ride * X.AUTO_TIME + P.cost * X("AUTO_COST / 2"),
            "walk": P.active * X.WALK_TIME,
            "bike": P.active * X.BIKE_TIME,
            "transit": P.ride * X.TRANSIT_IVTT + P.wait * X.TRANSIT_OVTT + P.cost * X.TRANSIT_FARE,
        }
        for name, utility in utilities.items():
            own = P(f"asc_{name}") + P(f"income_{name}") * X("log(INCOME)")
            model.utility_co[MODES[name]] = utility if name == "drive" else utility + own
        tests = "AGE >= 16", 1, "WALK_TIME < 60", "BIKE_TIME < 60", "TRANSIT_FARE > 0"
        model.availability_co_vars, model.choice_co_code = dict(zip(MODES.values(), tests, strict=True)), "TOURMODE"
        car = model.graph.new_node(parameter="lambda_car", children=[1, 2])
        model.graph.new_node(parameter="lambda_active", children=[3, 4])
        model.graph.new_node(parameter="lambda_motor", children=[car, 5])
        return model, estimated(model, "bhhh")

    def destination_choice(mode: Any) -> float:
        tours, zones = read("tours", "TOURID"), read("employment", "TAZ")
        tours = tours if mode is None else tours.query("TOURPURP == 1")
        cases = larch.Dataset.construct(tours, caseid="TOURID", alts=zones.index.rename("zone"))
        utility = P.distance * X.AUTO_DIST
        if mode is not None:
            tree, logsums = mode_tree(tours), []
            for zone in zones.index:
                mode.datatree = tree.replace_datasets(
                    tour=tree.root_dataset.assign(DTAZ=tree.root_dataset.DTAZ * 0 + zone)
                )
                logsums.append(np.array(mode.logsums()))
            cases["logsum"], utility = (("TOURID", "zone"), np.column_stack(logsums)), utility + P.logsum * X.logsum
        links = "tour.HHID @ home.HHID", "tour.zone @ jobs.TAZ", "home.HOMETAZ @ skims.otaz", "tour.zone @ skims.dtaz"
        tree = larch.DataTree(tour=cases, jobs=zones, **related(), relationships=links).digitize_relationships()
        model = larch.Model(tree, compute_engine="numba")
        offices = P.high * X("NONRETAIL_EMP * (INCOME > 50000)") + P.low * X("NONRETAIL_EMP * (INCOME <= 50000)")
        model.quantity_ca, model.quantity_scale = P.retail * X.RETAIL_EMP + offices, P.size
        model.utility_ca, model.choice_co_code = utility, "tour.DTAZ"
        model.plock(retail=0)
        return estimated(model, "slsqp")

    if case == "exampville_mode":
        return lambda: mode_choice()[1]
    mode = mode_choice()[0] if case.endswith("logsum") else None
    return lambda: destination_choice(mode)


def main(program: str, case: str, reference: str) -> None:
    warnings.simplefilter("ignore")
    fit, calls = {"logsum": in_logsum, "larch": in_larch}[program](case, Path(reference)), []
    for _ in range(CALLS):
        began = time.process_time()
        calls.append({"loglik": fit(), "seconds": time.process_time() - began})
    print(json.dumps(calls))


if __name__ == "__main__":
    main(*sys.argv[1:])

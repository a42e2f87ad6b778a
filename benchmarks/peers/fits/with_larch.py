"""Multinomial and nested logit in Larch."""

import larch
import pandas as pd
from designs import design_of
from larch import P, X
from timing import Fit, Task

NESTS = {
    "swissmetro_nested": {"existing": ["TRAIN", "CAR"]},
    "mtc_work_nested": {"motor": ["DA", "SR2", "SR3", "Transit"], "nonmotor": ["Bike", "Walk"]},
}


def fit(task: Task, frame: pd.DataFrame) -> Fit:
    design = design_of(task.case, frame)
    codes = {alternative: code for code, alternative in enumerate(design.utilities, start=1)}
    table = pd.DataFrame(design.columns | {"chosen": design.chosen + 1}).rename_axis(index="case")
    dataset = larch.Dataset.construct.from_idco(table, alts={code: name for name, code in codes.items()})
    model = larch.Model(dataset, compute_engine="numba")
    for alternative, terms in design.utilities.items():
        model.utility_co[codes[alternative]] = sum(P(name) * X(column or "1") for name, column in terms.items())
    model.availability_co_vars = {codes[alternative]: column for alternative, column in design.available.items()}
    model.choice_co_code = "chosen"
    for name, members in NESTS.get(task.case, {}).items():
        model.graph.new_node(parameter=f"lambda_{name}", children=[codes[member] for member in members], name=name)
    # SLSQP, its default under bounds, stops short of the optimum on both nested models.
    method = "l-bfgs-b" if task.case == "swissmetro_nested" else "bhhh"
    result = model.maximize_loglike(method=method, quiet=True, stderr=True)
    return Fit(result.loglike, model.pstderr)

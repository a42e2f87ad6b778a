"""Multinomial and panel mixed logit in xlogit."""

import numpy as np
import pandas as pd
from designs import design_of, random_parameters
from timing import Fit, Task
from xlogit import MixedLogit, MultinomialLogit

OUTER_PRODUCT = "errors from the outer product of the scores, no Hessian"


def fit(task: Task, frame: pd.DataFrame) -> Fit:
    design = design_of(task.case, frame)
    if not task.draws:
        model, hessian = MultinomialLogit(), task.program != "xlogit-bhhh"
        model.fit(**design.long_arrays(), num_hess=hessian, verbose=0)
        return Fit(model.loglikelihood, model.stderr, "" if hessian else OUTER_PRODUCT)
    model = MixedLogit()
    model.fit(
        **design.long_arrays(),
        panels=np.repeat(design.person, len(design.utilities)),
        randvars=dict.fromkeys(random_parameters(task.case, design), "n"),
        n_draws=task.draws,
        verbose=0,
        batch_size=100,
        mnl_init=task.case != "swissmetro_panel",  # From that start its BFGS stops after two steps, at -5058.
    )
    return Fit(model.loglikelihood, model.stderr, OUTER_PRODUCT)

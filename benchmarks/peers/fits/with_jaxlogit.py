"""Panel mixed logit in jaxlogit."""

import jax
import numpy as np
import pandas as pd
from designs import design_of, random_parameters
from jaxlogit.mixed_logit import ConfigData, MixedLogit
from timing import Fit, Task

jax.config.update("jax_enable_x64", True)


def fit(task: Task, frame: pd.DataFrame) -> Fit:
    design = design_of(task.case, frame)
    arrays = design.long_arrays()
    config = ConfigData(
        avail=arrays.pop("avail"),
        panels=np.repeat(design.person, len(design.utilities)),
        n_draws=task.draws,
    )
    model = MixedLogit()
    model.fit(**arrays, randvars=dict.fromkeys(random_parameters(task.case, design), "n"), config=config, verbose=0)
    return Fit(model.loglikelihood, np.asarray(model.stderr))

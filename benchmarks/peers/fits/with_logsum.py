"""Any case in logsum, from its model file."""

import numpy as np
import pandas as pd
from timing import Fit, Task

import logsum


def fit(task: Task, frame: pd.DataFrame) -> Fit:
    result = logsum.estimate(task.model, frame, bootstrap=task.bootstrap)
    errors = result.parameters["bootstrap_se" if task.bootstrap else "se"].to_numpy()
    return Fit(result.loglik, errors[~np.isnan(errors)])  # A parameter that ends on a bound has no error.

"""Any case in logsum, from its model file."""

import pandas as pd
from timing import Fit, Task

import logsum


def fit(task: Task, frame: pd.DataFrame) -> Fit:
    result = logsum.estimate(task.model, frame, bootstrap=task.bootstrap)
    # A parameter that ends on a bound has no error.
    return Fit(result.loglik, result.parameters["bootstrap_se" if task.bootstrap else "se"].dropna())

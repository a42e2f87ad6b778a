"""The job calls. Each is written once, as a function that states a job, and serves both `logsum` and `Client`."""

import functools
import inspect
import re
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from logsum.in_process import run
from logsum.submission import Submission
from logsum_engine.report.protection import remembering_inputs

P = ParamSpec("P")
R = TypeVar("R")

# The help of any argument that a call's own docstring leaves out.
_SHARED_ARGUMENTS = {
    "model": "A model file: its path, a mapping, or YAML text of several lines.",
    "data": 'A DataFrame, or the path of a data file. A client also takes "dataset:NAME[@VERSION]" or a URL.',
    "result": "A finished fit, or its JSON file. `data` must be the data that it was fitted to.",
    "values": "A fit, a calibration, a mapping of names to numbers, or a JSON file of any of these.",
    "strata": "A column or expression, within whose values the bootstrap resamples.",
    "segments": "Columns or expressions. The figures are also given within the groups of each.",
    "intervals": 'Adds 95% intervals, from the fit\'s "covariance" or from its "bootstrap".',
    "interval_draws": "How many sets of values the intervals rest on. The default is 200 draws, or all replicates.",
    "per_case": "Whether to give each case's figures too, as the table `cases`.",
    "filter": 'An expression that replaces the model\'s filter. "" keeps every row.',
    "seed": "A whole number. One seed gives one result, in this process or on a service.",
    "inputs": 'What the model names under `inputs`: files, DataFrames and fits, as in {"skims": "skims.omx"}.',
    "read": 'How to read the data where they are ambiguous, as in {"decimal": ","}. "zones.sheet" is an input\'s.',
    "partitions": "How many parts to split the sample into, over Dask workers. A service chooses by its size.",
}


def job_call(state_job: Callable[P, Submission[R]]) -> Callable[P, R]:
    """Makes the function of `logsum` that runs the job in this process. `Client` makes its method from that."""

    @functools.wraps(state_job)
    def run_here(*arguments: P.args, **options: P.kwargs) -> R:
        return run(state_job(*arguments, **options))

    signature = inspect.signature(state_job)
    result_type = signature.return_annotation.removeprefix("Submission[").removesuffix("]")
    call: Any = remembering_inputs(run_here)
    call.__signature__ = signature.replace(return_annotation=result_type)
    call.__annotations__ = state_job.__annotations__ | {"return": result_type}
    call.__doc__ = _with_every_argument(inspect.getdoc(state_job) or "", signature)
    return call


def _with_every_argument(docstring: str, signature: inspect.Signature) -> str:
    text, _, example = docstring.partition("\n\nExample:")
    summary, _, listed = text.partition("\n\nArgs:")
    meanings = _SHARED_ARGUMENTS | dict(re.findall(r"^    (\w+): (.*(?:\n {8}.*)*)", listed, re.MULTILINE))
    arguments = "".join(f"\n    {name}: {meanings[name]}" for name in signature.parameters if name in meanings)
    return f"{summary}\n\nArgs:{arguments}\n\nExample:{example}"

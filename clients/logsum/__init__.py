"""Estimate and simulate discrete choice models, in this process or through a service.

    fit = logsum.estimate("model.yaml", "trips.csv")
    forecast = logsum.simulate("model.yaml", "trips.csv", fit, "toll.yaml")
    logsum.report([fit, forecast], "toll.html")

`connect` gives a client with the same calls, which run on a service.
"""

import importlib
from typing import TYPE_CHECKING

from logsum.calls.application import calibrate, correlations, elasticities, posterior, predict, sample, score, simulate
from logsum.calls.estimation import bootstrap, check, cross_validate, estimate, hausman_mcfadden, profile
from logsum_engine import __version__
from logsum_engine.core.errors import CancelledError, DataError, InputError, LimitError, LogsumError, ModelError
from logsum_engine.core.notices import LogsumWarning

if TYPE_CHECKING:
    from logsum import activitysim
    from logsum.finished import compare, load, report
    from logsum.remote import Client, Job, connect, local_service
    from logsum.results import (
        Calibration,
        CheckResult,
        Comparison,
        Correlations,
        CrossValidation,
        Elasticities,
        HausmanMcFadden,
        Result,
        Score,
        Simulation,
    )
else:

    def __getattr__(name: str) -> object:
        """Loads the names above on first use, so that `import logsum` stays quick."""
        if name == "activitysim":
            return importlib.import_module("logsum.activitysim")
        if name in ("Client", "Job", "connect", "local_service"):
            return getattr(importlib.import_module("logsum.remote"), name)
        if name in __all__:
            return getattr(importlib.import_module("logsum.results" if name[0].isupper() else "logsum.finished"), name)
        raise AttributeError(f"module 'logsum' has no attribute '{name}'")


__all__ = [
    "Calibration",
    "CancelledError",
    "CheckResult",
    "Client",
    "Comparison",
    "Correlations",
    "CrossValidation",
    "DataError",
    "Elasticities",
    "HausmanMcFadden",
    "InputError",
    "Job",
    "LimitError",
    "LogsumError",
    "LogsumWarning",
    "ModelError",
    "Result",
    "Score",
    "Simulation",
    "__version__",
    "activitysim",
    "bootstrap",
    "calibrate",
    "check",
    "compare",
    "connect",
    "correlations",
    "cross_validate",
    "elasticities",
    "estimate",
    "hausman_mcfadden",
    "load",
    "local_service",
    "posterior",
    "predict",
    "profile",
    "report",
    "sample",
    "score",
    "simulate",
]


def __dir__() -> list[str]:
    return __all__

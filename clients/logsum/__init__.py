"""Estimate and simulate discrete choice models, in this process or through a service."""

import importlib
from typing import TYPE_CHECKING, Any

from logsum.in_process import InProcess as _InProcess
from logsum.inputs import load
from logsum_engine import __version__
from logsum_engine.core.errors import CancelledError, DataError, InputError, LimitError, LogsumError, ModelError
from logsum_engine.core.notices import LogsumWarning

if TYPE_CHECKING:
    from logsum.comparison import compare
    from logsum.remote import Client, Job, connect, local_service
    from logsum.reporting import report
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

_here = _InProcess()
bootstrap = _here.bootstrap
calibrate = _here.calibrate
check = _here.check
correlations = _here.correlations
cross_validate = _here.cross_validate
elasticities = _here.elasticities
estimate = _here.estimate
hausman_mcfadden = _here.hausman_mcfadden
posterior = _here.posterior
predict = _here.predict
profile = _here.profile
sample = _here.sample
score = _here.score
simulate = _here.simulate

# Loaded on first use, so that `import logsum` stays quick.
_LAZY = {
    "Client": "logsum.remote",
    "Job": "logsum.remote",
    "connect": "logsum.remote",
    "local_service": "logsum.remote",
    "compare": "logsum.comparison",
    "report": "logsum.reporting",
    "Calibration": "logsum.results",
    "CheckResult": "logsum.results",
    "Comparison": "logsum.results",
    "Correlations": "logsum.results",
    "CrossValidation": "logsum.results",
    "Elasticities": "logsum.results",
    "HausmanMcFadden": "logsum.results",
    "Score": "logsum.results",
    "Result": "logsum.results",
    "Simulation": "logsum.results",
}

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


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'logsum' has no attribute '{name}'")
    return getattr(importlib.import_module(_LAZY[name]), name)


def __dir__() -> list[str]:
    return __all__

"""Estimate and simulate discrete choice models, in this process or through a service."""

import importlib
from typing import TYPE_CHECKING, Any

from logsum.in_process import InProcess as _InProcess
from logsum.inputs import load
from logsum_engine import __version__
from logsum_engine.errors import CancelledError, DataError, InputError, LimitError, LogsumError, ModelError
from logsum_engine.notices import LogsumWarning

if TYPE_CHECKING:
    from logsum.remote import Client, Job, connect, local_service
    from logsum_engine.results.estimation import Result

_here = _InProcess()
estimate = _here.estimate
predict = _here.predict
sample = _here.sample
posterior = _here.posterior

# Loaded on first use, so that `import logsum` stays quick.
_LAZY = {
    **dict.fromkeys(["Client", "Job", "connect", "local_service"], "logsum.remote"),
    "compare": "logsum.comparison",
    "report": "logsum.reporting",
    "Result": "logsum_engine.results.estimation",
}

__all__ = [
    "CancelledError",
    "Client",
    "DataError",
    "InputError",
    "Job",
    "LimitError",
    "LogsumError",
    "LogsumWarning",
    "ModelError",
    "Result",
    "__version__",
    "connect",
    "estimate",
    "load",
    "local_service",
    "posterior",
    "predict",
    "sample",
]


def __getattr__(name: str) -> Any:
    if not name.startswith("_") and hasattr(_here, name):
        return getattr(_here, name)
    if name not in _LAZY:
        raise AttributeError(f"module 'logsum' has no attribute '{name}'")
    return getattr(importlib.import_module(_LAZY[name]), name)


def __dir__() -> list[str]:
    return __all__

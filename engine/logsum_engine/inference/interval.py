"""A confidence interval, whose ends may be infinite or unknown, and its stored form."""

import math
import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np

from logsum_engine.core.errors import InputError


@dataclass(frozen=True)
class Interval:
    """An end that could not be found is NaN, and `note` says why."""

    lower: float = math.nan
    upper: float = math.nan
    note: str = ""

    def to_record(self) -> dict[str, Any]:
        """JSON has no infinity, so `unbounded` names the ends that are infinite."""
        ends = {"lower": self.lower, "upper": self.upper}
        stored = {key: float(end) if math.isfinite(end) else None for key, end in ends.items()}
        return stored | {"unbounded": [key for key, end in ends.items() if math.isinf(end)], "note": self.note}

    @classmethod
    def of(cls, stored: dict[str, Any]) -> "Interval":
        def end(key: str, infinite: float) -> float:
            return infinite if key in stored["unbounded"] else math.nan if stored[key] is None else stored[key]

        return cls(end("lower", -math.inf), end("upper", math.inf), stored["note"])


def require_level(level: Any) -> float:
    if not isinstance(level, numbers.Real) or not 0 < float(level) < 1:
        raise InputError(f"The level is {level!r:.60}. Give a number between 0 and 1, such as 0.95.")
    return float(level)


def normal_quantile(level: float) -> float:
    """How many standard errors a two-sided interval reaches: 1.96 for 0.95."""
    from statistics import NormalDist  # a plain fit has no need of it

    return -NormalDist().inv_cdf((1 - level) / 2)


def percentile_interval(values: np.ndarray, level: float) -> tuple[float, float]:
    """The quantile p of n values is the (n + 1) p-th smallest. NumPy's default makes intervals too narrow."""
    lower, upper = np.quantile(values, [(1 - level) / 2, (1 + level) / 2], method="weibull")
    return float(lower), float(upper)

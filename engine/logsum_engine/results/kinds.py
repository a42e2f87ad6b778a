"""Opens a stored result as the engine's own class, for code that cannot import the public ones."""

from collections.abc import Callable

import pandas as pd

from logsum_engine.core.errors import LogsumError
from logsum_engine.core.unit_output import FORMAT, UnitOutput
from logsum_engine.results.base import BaseResult
from logsum_engine.results.calibration import Calibration
from logsum_engine.results.check import CheckResult
from logsum_engine.results.comparison import Comparison
from logsum_engine.results.correlations import Correlations
from logsum_engine.results.cross_validation import CrossValidation
from logsum_engine.results.elasticities import Elasticities
from logsum_engine.results.estimation import Result
from logsum_engine.results.hausman_mcfadden import HausmanMcFadden
from logsum_engine.results.score import Score
from logsum_engine.results.simulation import Simulation

KINDS: dict[str, Callable[[UnitOutput], BaseResult | pd.DataFrame]] = {
    "calibration": Calibration,
    "case_table": lambda output: output.tables["cases"],
    "check": CheckResult,
    "comparison": Comparison,
    "correlations": Correlations,
    "cross_validation": CrossValidation,
    "elasticities": Elasticities,
    "estimation": Result,
    "hausman_mcfadden": HausmanMcFadden,
    "score": Score,
    "simulation": Simulation,
}


def result_of(output: UnitOutput) -> BaseResult | pd.DataFrame:
    kind = output.record.get("kind")
    if output.record.get("format") != FORMAT or kind not in KINDS:
        raise LogsumError("This result was written by a later release of logsum. Upgrade logsum.", "newer_format")
    return KINDS[kind](output)

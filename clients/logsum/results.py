"""The results that users get: the engine's figures and tables, with the methods that draw and write them."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from logsum_engine.core.errors import InputError
from logsum_engine.core.notices import Notice
from logsum_engine.core.unit_output import FORMAT, UnitOutput
from logsum_engine.report.destination import SUFFIXES
from logsum_engine.report.protection import inputs_of, refuse_overwriting
from logsum_engine.results import (
    calibration,
    check,
    comparison,
    correlations,
    cross_validation,
    elasticities,
    estimation,
    hausman_mcfadden,
    score,
    simulation,
)
from logsum_engine.results.base import BaseResult
from logsum_engine.results.opening import issue

if TYPE_CHECKING:
    from matplotlib.figure import Figure

AnyResult: TypeAlias = "Reportable | pd.DataFrame"

# By the `kind` in a stored record. Predictions and their like are a plain DataFrame.
_KINDS: dict[str, Callable[[UnitOutput], AnyResult]] = {"case_table": lambda output: output.tables["cases"]}


class Reportable(BaseResult):
    """What every result but a plain DataFrame can do."""

    def __init_subclass__(cls, kind: str | None = None) -> None:
        if kind is not None:
            _KINDS[kind] = cls

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the JSON that `logsum.load` and `--values` read to the file `path`."""
        if (suffix := Path(path).suffix.lower()) in SUFFIXES:
            raise InputError(f"`save` writes JSON, not {suffix}. Use `export`, or end the path in .json.")
        refuse_overwriting(path, inputs_of(self))
        try:
            Path(os.path.expanduser(path)).write_text(self.to_json() + "\n", encoding="utf-8")
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror}. Choose another path.") from None

    # The writers are imported on use, so that a plain fit never loads their libraries.

    def export(self, path: str | os.PathLike[str], tables: str | Sequence[str] | None = None) -> Path:
        """Writes the result as .html, or its tables as .xlsx, .tex, .csv (one table) or a folder of CSV files.

        The end of `path` picks the form. `tables` picks the tables, by their names in `tables()`.
        """
        from logsum_engine.report.entries import Entry
        from logsum_engine.report.writing import write

        return write([Entry(self)], path, tables=tables)

    def plots(self) -> list[str]:
        """The names that `plot` takes for this result."""
        from logsum_engine.report import plots

        return plots.names(self)

    def plot(self, name: str | None = None, **options: Any) -> "Figure":
        """The plot `name` as a matplotlib figure, by default the first of `plots()`. `options` are that plot's own."""
        from logsum_engine.report import plots

        return plots.draw(self, name, **options)

    def _repr_html_(self) -> str:
        from logsum_engine.report.html import notebook_html

        return notebook_html(self)


class Result(estimation.Result, Reportable, kind="estimation"):
    """Estimates with their errors and evidence. An error that cannot be computed is NaN here and null in JSON."""


class CheckResult(check.CheckResult, Reportable, kind="check"):
    """Counts of the sample, and in `warnings` whatever is wrong."""


class Comparison(comparison.Comparison, Reportable, kind="comparison"):
    """Fits of one sample side by side, with tests of every pair."""


class CrossValidation(cross_validation.CrossValidation, Reportable, kind="cross_validation"):
    """Every figure is of cases that the fit had not seen, unless its name says otherwise."""


class HausmanMcFadden(hausman_mcfadden.HausmanMcFadden, Reportable, kind="hausman_mcfadden"):
    """A small p-value is evidence against independence from irrelevant alternatives."""


class Score(score.Score, Reportable, kind="score"):
    """How well given values predict the observed choices."""


class Simulation(simulation.Simulation, Reportable, kind="simulation"):
    """Shares are fractions, and a change is a scenario's share less the base's."""


class Elasticities(elasticities.Elasticities, Reportable, kind="elasticities"):
    """An aggregate elasticity is that of a share, when the column changes by the same proportion in every case."""


class Correlations(correlations.Correlations, Reportable, kind="correlations"):
    """Where a correlation differs between cases, its figure is the weighted mean over those that have both."""


class Calibration(calibration.Calibration, Reportable, kind="calibration"):
    """Serves as `values` in any call, as does its JSON. It has no errors, and so gives no intervals."""


def open_output(output: UnitOutput, warn: bool = True) -> Any:
    """The result of whichever kind the output's record names."""
    record = output.record
    if record.get("format") != FORMAT or str(record.get("kind")) not in _KINDS:
        raise InputError(
            f"This result has the format {record.get('format')} and the kind '{record.get('kind')}', which this "
            "release of logsum does not know. Upgrade logsum."
        )
    result = _KINDS[record["kind"]](output)
    if warn:
        issue(Notice(each["code"], each["message"]) for each in record["warnings"])
    return result

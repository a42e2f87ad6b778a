"""The result of an estimation."""

from typing import Any

import numpy as np
import pandas as pd

from logsum_engine.jobs.outcome import Outcome
from logsum_engine.results.base import BaseResult
from logsum_engine.results.text import decimals, figure, printable, table


class Result(BaseResult):
    """Estimates with their errors and evidence. An error that cannot be computed is NaN here and null in JSON."""

    @property
    def name(self) -> str:
        return self._record["name"]

    @property
    def converged(self) -> bool:
        return self._record["converged"]

    @property
    def loglik(self) -> float:
        return self._record["loglik"]

    @property
    def null_loglik(self) -> float:
        return self._record["null_loglik"]

    @property
    def n_observations(self) -> int:
        return self._record["n_observations"]

    @property
    def statistics(self) -> pd.Series:
        """Counts, log-likelihoods and measures of fit, under their names in the JSON."""
        return pd.Series({key: self._record[key] for key in _STATISTICS}, dtype=float)

    @property
    def parameters(self) -> pd.DataFrame:
        frame = _estimates(self._record["parameters"])
        return frame.assign(status=[each["status"] for each in self._record["parameters"].values()])

    @property
    def derived(self) -> pd.DataFrame:
        return _estimates(self._record["derived"])

    @property
    def covariance(self) -> pd.DataFrame:
        return self._matrix("covariance")

    @property
    def robust_covariance(self) -> pd.DataFrame:
        return self._matrix("robust_covariance")

    def _matrix(self, key: str) -> pd.DataFrame:
        names = list(self._record["parameters"])
        return pd.DataFrame(np.array(self._record[key], float).reshape(len(names), len(names)), names, names)

    def to_text(self) -> str:
        record = self._record
        facts = [
            (label, f"{record[key]:,}" if places is None else decimals(record[key], places))
            for key, (label, places) in _STATISTICS.items()
            if record[key] is not None
            and (key != "sum_weights" or record["weight_type"])
            and (key != "n_dropped" or record[key])
        ]
        rows = [("", "value", "se", "t", "robust se", "robust t", "")]
        for name, each in [*record["parameters"].items(), *record["derived"].items()]:
            value, status = each["value"], each.get("status", "derived")
            ratios = [decimals(value / each[key] if each[key] else None, 2) for key in ("se", "robust_se")]
            note = "" if status == "estimated" else status.replace("_", " ")
            rows.append(
                (name, figure(value), figure(each["se"], 4), ratios[0], figure(each["robust_se"], 4), ratios[1], note)
            )
        verdict = "converged" if self.converged else "NOT CONVERGED"
        return f"{printable(self.name)}: {verdict}\n\n{table(facts, header=False)}\n\n{table(rows, left=(0, 6))}"


# key: label, and decimal places unless it is a count
_STATISTICS = {
    "n_observations": ("Cases", None),
    "n_dropped": ("Cases dropped", None),
    "n_people": ("People", None),
    "n_clusters": ("Clusters", None),
    "sum_weights": ("Sum of weights", 2),
    "n_parameters": ("Parameters", None),
    "loglik": ("Log-likelihood", 3),
    "null_loglik": ("  with equal shares", 3),
    "constants_loglik": ("  with constants only", 3),
    "rho_squared": ("Rho-squared", 4),
    "adjusted_rho_squared": ("  adjusted", 4),
    "rho_squared_constants": ("  against constants", 4),
    "adjusted_rho_squared_constants": ("  against constants, adjusted", 4),
    "aic": ("AIC", 2),
    "bic": ("BIC", 2),
}


def _estimates(entries: dict[str, Any]) -> pd.DataFrame:
    columns = ["value", "se", "robust_se", "bootstrap_se"]
    rows = [[each[key] for key in columns] for each in entries.values()]
    frame = pd.DataFrame(rows, pd.Index(entries, name="name"), columns, dtype=float)
    frame.insert(2, "t", frame["value"] / frame["se"])
    frame.insert(4, "robust_t", frame["value"] / frame["robust_se"])
    return frame


def open_result(outcome: Outcome) -> Result:
    return Result(outcome)

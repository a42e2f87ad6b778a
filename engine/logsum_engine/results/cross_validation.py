"""The result of a K-fold validation."""

from typing import Any

import pandas as pd

from logsum_engine.results.base import BaseResult
from logsum_engine.results.inference_text import rows_table
from logsum_engine.results.text import decimals, figure, printable, table

# key: label, and decimal places
_MEASURES = {
    "loglik": ("log-likelihood", 3),
    "loglik_per_case": ("per case", 4),
    "rho_squared": ("rho-squared", 4),
    "hit_rate": ("hit rate", 4),
    "chosen_probability": ("P(chosen)", 4),
}
_TOTALS = (
    *("n_observations", "n_parameters", "n_folds", *_MEASURES, "loglik_per_case_se", "null_loglik"),
    *("in_sample_loglik", "in_sample_rho_squared"),
)


class CrossValidation(BaseResult):
    @property
    def name(self) -> str:
        return self._record["name"]

    @property
    def converged(self) -> bool:
        """Whether the full fit and every fold's did."""
        return self._record["converged"]

    @property
    def loglik(self) -> float:
        """Summed over the folds, so that it compares with the full fit's."""
        return float(self.statistics["loglik"])

    @property
    def statistics(self) -> pd.Series:
        return pd.Series({key: self._record[key] for key in _TOTALS}, dtype=float)

    @property
    def folds(self) -> pd.DataFrame:
        columns = ("fold", "status", "cases", *_MEASURES, "null_loglik", "training_loglik")
        return rows_table(self._record["folds"], columns).set_index("fold")

    @property
    def estimates(self) -> pd.DataFrame:
        """A row for each fold that was left out, and a column a parameter."""
        return pd.DataFrame([each["values"] for each in self._record["folds"]], self.folds.index, dtype=float)

    @property
    def shares(self) -> pd.DataFrame:
        return self._beside("shares", "alternative")

    def _beside(self, key: str, index: str) -> pd.DataFrame:
        entries = self._record.get(key, {})
        return pd.DataFrame(
            list(entries.values()), pd.Index(list(entries), name=index), ["observed", "predicted"], float
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        statistics = self.statistics.rename_axis("statistic").to_frame("value")
        beside = {"shares": self.shares, "outcome_means": self._beside("outcome_means", "outcome")}
        beside = {name: each for name, each in beside.items() if len(each)}
        return {"statistics": statistics, "folds": self.folds, **beside, "estimates": self.estimates}

    def to_text(self) -> str:
        record = self._record
        rows = [("fold", "cases", *(label for label, _ in _MEASURES.values()), "")]
        total: dict[str, Any] = record | {"fold": "all", "cases": record["n_observations"], "status": ""}
        for each in [*record["folds"], total]:
            figures = (decimals(each[key], places) for key, (_, places) in _MEASURES.items())
            note = "" if each["status"] == "converged" else each["status"].replace("_", " ")
            rows.append((str(each["fold"]), f"{each['cases']:,}", *figures, note))
        facts = [
            ("Standard error per case, over folds", decimals(record["loglik_per_case_se"], 4)),
            ("Log-likelihood of the full fit", decimals(record["in_sample_loglik"], 3)),
            ("Rho-squared of the full fit", decimals(record["in_sample_rho_squared"], 4)),
        ]
        shares = [("share", "observed", "predicted")] + [
            (name, decimals(each["observed"], 4), decimals(each["predicted"], 4))
            for name, each in record["shares"].items()
        ]
        means = [("mean", "observed", "predicted")] + [
            (name, figure(each["observed"]), figure(each["predicted"]))
            for name, each in record.get("outcome_means", {}).items()
        ]
        head = f"{printable(self.name)}: {record['n_folds']} folds of {record['split_by']}, each held out in turn"
        blocks = [table(rows, left=(0, len(rows[0]) - 1)), table(facts, header=False)]
        blocks += [table(each) for each in (shares, means) if len(each) > 1]
        return "\n\n".join([head if self.converged else f"{head}; NOT CONVERGED", *blocks])

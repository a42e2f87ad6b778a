"""The result of a K-fold validation."""

from typing import Any

import pandas as pd

from logsum_engine.loading.loader import load_spec
from logsum_engine.results.base import BaseResult
from logsum_engine.results.inference_text import rows_table
from logsum_engine.results.largest import shortened
from logsum_engine.results.policy import one_of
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

    def by(self, dimension: str) -> pd.DataFrame:
        """As `shares`, for the levels of a dimension beside that of the zones."""
        totals = self._totals()
        return totals[one_of(dimension, totals, "dimension beside zones named")]

    def _totals(self) -> dict[str, pd.DataFrame]:
        """The shares by each dimension that zones are crossed with."""
        choice_set = load_spec(self._record["model"]).choice_set
        if (zones := choice_set.zones) is None:
            return {}
        # The model is read without its table of zones, whose number follows from that of the alternatives.
        levels: dict[str, Any] = {name: list(each) for name, each in choice_set.dimensions.items()}
        levels[zones.dimension] = range(len(self._record["shares"]) // zones.options)
        shares = self.shares.set_axis(pd.MultiIndex.from_product(list(levels.values()), names=list(levels)))
        return {name: shares.groupby(name, sort=False).sum() for name in levels if name != zones.dimension}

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
        kept, remark = shortened(self.shares)
        beside = {f"share of {name}": each for name, each in self._totals().items()} | {f"share{remark}": kept}
        shares: list[list[tuple[str, ...]]] = [
            [
                (title, *frame),
                *((name, decimals(seen, 4), decimals(made, 4)) for name, seen, made in frame.itertuples()),
            ]
            for title, frame in beside.items()
        ]
        means: list[tuple[str, ...]] = [("mean", "observed", "predicted")]
        means += [
            (name, figure(each["observed"]), figure(each["predicted"]))
            for name, each in record.get("outcome_means", {}).items()
        ]
        head = f"{printable(self.name)}: {record['n_folds']} folds of {record['split_by']}, each held out in turn"
        blocks = [table(rows, left=(0, len(rows[0]) - 1)), table(facts, header=False)]
        blocks += [table(each) for each in (*shares, means) if len(each) > 1]
        return "\n\n".join([head if self.converged else f"{head}; NOT CONVERGED", *blocks])

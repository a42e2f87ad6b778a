"""The result of scoring parameter values on a sample."""

import pandas as pd

from logsum_engine.results.largest import shortened
from logsum_engine.results.policy import NO_SHARES, PolicyResult, one_of, printed
from logsum_engine.results.text import decimals, figure, measure_label, table

# key: label, and decimal places
_MEASURES = {
    "loglik": ("Log-likelihood", 3),
    "null_loglik": ("  with equal shares", 3),
    "loglik_per_case": ("  per case", 4),
    "rho_squared": ("Rho-squared", 4),
    "hit_rate": ("Hit rate", 4),
    "chosen_probability": ("Mean probability of the choice", 4),
}
_IN_PERCENT = ["observed", "predicted", "difference", "se"]


class Score(PolicyResult):
    _TABLES = (
        "shares",
        "dimension_shares",
        "segments",
        "segment_shares",
        "segment_dimension_shares",
        "outcome_means",
        "segment_outcome_means",
    )

    @property
    def loglik(self) -> float:
        return float(self.statistics["loglik"])

    @property
    def statistics(self) -> pd.Series:
        return pd.Series({key: self._record[key] for key in ("n_observations", "sum_weights", *_MEASURES)}, dtype=float)

    @property
    def shares(self) -> pd.DataFrame:
        """Observed and predicted, with the error and z of their difference."""
        return self.by()

    @property
    def segments(self) -> pd.DataFrame:
        """The measures of fit in each group."""
        return self._table("segments", "Score with `segments`.").set_index(["segment", "group"])

    def by(self, dimension: str | None = None, segment: str | None = None) -> pd.DataFrame:
        """As `shares`, for the levels of a dimension, within the groups of a segment, or both."""
        if dimension is not None:
            one_of(dimension, self._dimensions, "dimension")
        if segment is not None:
            one_of(segment, self.segments.index.unique("segment").tolist(), "segment")
        filters = {key: name for key, name in (("segment", segment), ("dimension", dimension)) if name is not None}
        frame = self._table("_".join([*filters, "shares"]), NO_SHARES)
        for key, name in filters.items():
            frame = frame[frame[key] == name].drop(columns=key)
        return frame.set_index([key for key in ("group", "alternative", "level") if key in frame])

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"statistics": self.statistics.rename_axis("statistic").to_frame("value")} | super().tables()

    def to_text(self) -> str:
        facts = [
            (measure_label(label, self._record), decimals(self._record[key], places))
            for key, (label, places) in _MEASURES.items()
        ]
        blocks = [self._title("score"), table(facts, header=False)]
        segments = self.segments.index.unique("segment").tolist() if "segments" in self._tables else []
        in_groups = self._segment_views() if "zones" in self._record else list(self._record["dimensions"]) or [None]
        has_shares = "shares" in self._tables
        blocks += [self._shares_text(dimension, None) for dimension in self._views() if has_shares]
        blocks += self._means_texts(None)
        for segment in segments:
            fit = self.segments.loc[segment, ["cases", "loglik_per_case", "rho_squared", "hit_rate"]]
            fit = fit.assign(cases=[f"{count:,}" for count in fit["cases"]])
            fit = fit.set_axis(["cases", "log-likelihood per case", "rho-squared", "hit rate"], axis=1)
            blocks.append(printed(f"Fit by {segment}", fit, lambda value: decimals(value, 4)))
            blocks += [self._shares_text(dimension, segment) for dimension in in_groups if has_shares]
            blocks += self._means_texts(segment)
        return "\n\n".join(blocks)

    def _means_texts(self, segment: str | None) -> list[str]:
        if "outcome_means" not in self._tables:
            return []
        if segment is None:
            return [printed("Means of the outcomes", self._table("outcome_means").set_index("outcome"), figure)]
        tidy = self._table("segment_outcome_means")
        frame = tidy[tidy["segment"] == segment].drop(columns="segment").set_index(["group", "outcome"])
        return [printed(f"Means of the outcomes by {segment}", frame, figure)]

    def _shares_text(self, dimension: str | None, segment: str | None) -> str:
        frame, remark = shortened(self.by(dimension, segment))
        frame = frame.copy()
        frame[_IN_PERCENT] *= 100
        title = "Shares" + (f" of {dimension}" if dimension else "") + (f" by {segment}" if segment else "")
        return printed(f"{title}{remark} (%)", frame, lambda value: decimals(round(value, 2) + 0.0, 2))

"""The result of an elasticities job."""

import pandas as pd

from logsum_engine.jobs.outcome import Outcome
from logsum_engine.results.policy import PolicyResult, one_of, printed, wide
from logsum_engine.results.text import decimals, figure

_TITLES = {
    "elasticity": "Elasticities of the shares",
    "marginal_effect": "Marginal effects on the shares, for one unit",
    "discrete_effect": "Change in the shares, from 0 to 1",
}


class Elasticities(PolicyResult):
    """An aggregate elasticity is that of a share, when the column changes by the same proportion in every case."""

    _TABLES = ("elasticities", "dimension_elasticities", "cases")

    @property
    def cases(self) -> pd.DataFrame:
        return self._table("cases", "Ask for elasticities with per_case=True.")

    def matrix(self, measure: str = "elasticity", dimension: str | None = None) -> pd.DataFrame:
        """A row for what changes, and a column for each alternative or level that responds.

        In long data `cost[air]` is the cost in the rows of `air`, and `cost` is that in every row.
        """
        tidy = self._table("elasticities")
        if dimension is not None:
            one_of(dimension, self._record["dimensions"], "dimension")
            tidy = self._table("dimension_elasticities")
            tidy = tidy[tidy["dimension"] == dimension]
        one_of(measure, [each for each in _TITLES if each in tidy], "measure")
        tidy = tidy.assign(
            column=tidy["column"].mask(tidy["changed"] != "", tidy["column"] + "[" + tidy["changed"] + "]")
        )
        return wide(tidy, ["column"], "alternative" if dimension is None else "level", measure)

    def to_text(self) -> str:
        sections = [self._title("responses of each column's share to a change in each row")]
        for measure in (each for each in _TITLES if each in self._tables["elasticities"]):
            form = (lambda value: decimals(value, 4)) if measure == "elasticity" else (lambda value: figure(value, 3))
            for dimension in (None, *self._record["dimensions"]):
                if len(matrix := self.matrix(measure, dimension).dropna(how="all")):
                    sections.append(
                        printed(_TITLES[measure] + (f", by {dimension}" if dimension else ""), matrix, form)
                    )
        return "\n\n".join(sections)


def open_result(outcome: Outcome) -> Elasticities:
    return Elasticities(outcome)

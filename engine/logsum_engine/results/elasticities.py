"""The result of an elasticities job."""

from collections.abc import Callable

import pandas as pd

from logsum_engine.core.notices import listing
from logsum_engine.results.largest import Largest, largest
from logsum_engine.results.policy import NO_SHARES, PolicyResult, one_of, printed, wide, with_intervals
from logsum_engine.results.text import decimals, figure, printable

_TITLES = {
    "elasticity": "Elasticities of the shares",
    "marginal_effect": "Marginal effects on the shares, for one unit",
    "discrete_effect": "Change in the shares, from 0 to 1",
}


class Elasticities(PolicyResult):
    _TABLES = ("elasticities", "dimension_elasticities", "outcome_elasticities", "cases")

    @property
    def cases(self) -> pd.DataFrame:
        return self._table("cases", "Ask for elasticities with per_case=True.")

    def matrix(self, measure: str = "elasticity", dimension: str | None = None) -> pd.DataFrame:
        """A row for what changes, and a column for each alternative or level that responds.

        In long data `cost[air]` is the cost in the rows of `air`, and `cost` is that in every row. With intervals,
        a measure's name followed by `_low` or `_high` gives their ends.
        """
        tidy = self._table("elasticities", NO_SHARES)
        if dimension is not None:
            one_of(dimension, self._dimensions, "dimension")
            tidy = self._table("dimension_elasticities")
            tidy = tidy[tidy["dimension"] == dimension]
        return self._wide(tidy, "alternative" if dimension is None else "level", measure)

    def outcome_matrix(self, measure: str = "elasticity") -> pd.DataFrame:
        """As `matrix`, of the means of the outcomes under `outcomes`. The columns are those of `predict`."""
        return self._wide(self._table("outcome_elasticities", "The model has no `outcomes`."), "outcome", measure)

    def _wide(self, tidy: pd.DataFrame, across: str, measure: str) -> pd.DataFrame:
        one_of(
            measure, [each for each in tidy if each.removesuffix("_low").removesuffix("_high") in _TITLES], "measure"
        )
        tidy = tidy.assign(
            column=tidy["column"].mask(tidy["changed"] != "", tidy["column"] + "[" + tidy["changed"] + "]")
        )
        return wide(tidy, ["column"], across, measure)

    def _largest(self, dimension: str | None) -> Largest:
        """By share, since the rarest alternatives have the wildest elasticities."""
        tidy = self._table("elasticities" if dimension is None else "dimension_elasticities")
        tidy = tidy.drop_duplicates("alternative") if dimension is None else tidy[tidy["dimension"] == dimension]
        return largest((tidy if dimension is None else tidy.drop_duplicates("level"))["share"])

    def _cells(self, measure: str, dimension: str | None, form: Callable[[float], str]) -> pd.DataFrame:
        """As text, each with its interval if there are any. A row without figures is left out."""
        known = self._tables["elasticities"].columns
        picked = self._largest(dimension)
        texts = with_intervals(lambda name: picked.columns(self.matrix(name, dimension)).map(form), measure, known)
        return texts[self.matrix(measure, dimension).notna().any(axis=1)]

    def _outcome_cells(self) -> dict[str, pd.DataFrame]:
        """By title, as text."""
        known, found = self._tables.get("outcome_elasticities", ()), {}
        for measure in (each for each in _TITLES if each in known):
            texts = with_intervals(lambda name: self.outcome_matrix(name).map(figure, digits=4), measure, list(known))
            title = _TITLES[measure].replace("shares", "outcomes' means") + ", with 95% intervals" * self._has_intervals
            found[title] = texts[self.outcome_matrix(measure).notna().any(axis=1)]
        return {title: cells for title, cells in found.items() if len(cells)}

    @property
    def _has_intervals(self) -> bool:
        return any("elasticity_low" in each for each in self._tables.values())

    @property
    def _contrasts(self) -> list[str]:
        """What the effect of each dummy from an exclusive set is taken against."""
        return [
            f"{column} is set against {each['base'] or 'the base group'}, because it is never 1 together with "
            f"{listing(each['exclusive'])}."
            for column, each in self._record.get("dummy_sets", {}).items()
        ]

    def to_text(self) -> str:
        sections = [self._title("responses of each column's share to a change in each row")]
        for measure in (each for each in _TITLES if each in self._tables.get("elasticities", ())):
            form = (lambda value: decimals(value, 4)) if measure == "elasticity" else (lambda value: figure(value, 3))
            for dimension in self._views():
                if len(cells := self._cells(measure, dimension, form)):
                    by = (f", by {dimension}" if dimension else "") + self._largest(dimension).remark
                    sections.append(
                        printed(_TITLES[measure] + by + ", with 95% intervals" * self._has_intervals, cells, str)
                    )
        sections += [printed(title, cells, str) for title, cells in self._outcome_cells().items()]
        return "\n\n".join([*sections, *map(printable, self._contrasts)])

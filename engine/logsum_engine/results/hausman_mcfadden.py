"""The result of Hausman-McFadden tests."""

import pandas as pd

from logsum_engine.results.base import BaseResult
from logsum_engine.results.inference_text import rows_table
from logsum_engine.results.text import decimals, figure, printable, table

_FIGURES = ("statistic", "p_value", "robust_statistic", "robust_p_value")


class HausmanMcFadden(BaseResult):
    @property
    def name(self) -> str:
        return self._record["name"]

    @property
    def tests(self) -> pd.DataFrame:
        """A row for each set of alternatives that was left out."""
        return rows_table(self._record["tests"], ("without", "cases", "df", *_FIGURES, "note")).set_index("without")

    @property
    def estimates(self) -> pd.DataFrame:
        """The full fit's beside each subset's, which has NaN where it does not determine a parameter."""
        fits = {f"without {each['without']}": each["values"] for each in self._record["tests"]}
        return pd.DataFrame({"full": self._record["values"]} | fits, dtype=float).rename_axis("name")

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"tests": self.tests, "estimates": self.estimates}

    def to_text(self) -> str:
        rows: list[tuple[str, ...]] = [("without", "cases", "df", "statistic", "p", "robust statistic", "robust p", "")]
        for each in self._record["tests"]:
            figures = (figure(each[key], 3) if key.endswith("p_value") else decimals(each[key], 2) for key in _FIGURES)
            rows.append((each["without"], f"{each['cases']:,}", str(each["df"]), *figures, each["note"]))
        head = f"{printable(self.name)}: Hausman-McFadden tests of independence from irrelevant alternatives"
        return f"{head}\n\n{table(rows, left=(0, 7))}"

"""The result of checking a model and its data without a fit."""

import pandas as pd

from logsum_engine.results.base import BaseResult
from logsum_engine.results.largest import largest
from logsum_engine.results.text import decimals, printable, table

_COUNTS = {
    "n_observations": "Cases",
    "n_without_choice": "  with one alternative available",
    "n_dropped": "Cases dropped",
    "n_people": "People",
    "n_clusters": "Clusters",
    "n_parameters": "Parameters",
}


class CheckResult(BaseResult):
    @property
    def n_observations(self) -> int:
        return self._record["n_observations"]

    @property
    def alternatives(self) -> pd.DataFrame:
        """In how many cases each is available and chosen, without weights."""
        return pd.DataFrame.from_dict(self._record["alternatives"], orient="index").rename_axis("alternative")

    def tables(self) -> dict[str, pd.DataFrame]:
        outcomes = pd.DataFrame.from_dict(self._record.get("outcomes", {}), orient="index").rename_axis("outcome")
        return {name: each for name, each in (("alternatives", self.alternatives), ("outcomes", outcomes)) if len(each)}

    def to_text(self) -> str:
        record = self._record
        facts = [(label, f"{record[key]:,}") for key, label in _COUNTS.items() if record[key]]
        counts = list(record["alternatives"].items())
        picked = largest(pd.Series([each["chosen"] for _, each in counts]), "most chosen")
        rows = [(picked.remark.removeprefix(", "), "available", "chosen", "% of available")]
        for name, each in (counts[position] for position in picked.positions):
            share = 100 * each["chosen"] / each["available"] if each["available"] else None
            rows.append((name, f"{each['available']:,}", f"{each['chosen']:,}", decimals(share, 1)))
        codes = [each.code for each in self.warnings]
        verdict = f"{len(codes)} warning{'s' * (len(codes) != 1)} ({', '.join(dict.fromkeys(codes))})"
        title = f"{printable(record['name'])}: {verdict if codes else 'no warnings'}"
        outcomes = [
            (name, each["type"], f"{each['n_observations']:,}") for name, each in record.get("outcomes", {}).items()
        ]
        blocks = [table(each) for each in (rows, [("", "type", "observations"), *outcomes]) if len(each) > 1]
        return "\n\n".join([title, table(facts, header=False), *blocks])

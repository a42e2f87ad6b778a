"""The result of a correlations job."""

import numpy as np
import pandas as pd

from logsum_engine.core.errors import InputError
from logsum_engine.results.policy import PolicyResult, one_of, printed
from logsum_engine.results.text import decimals


class Correlations(PolicyResult):
    _TABLES = ("correlations", "scales", "scale_densities")

    @property
    def classes(self) -> list[str]:
        """The latent classes, where their errors differ."""
        return list(self._record["classes"])

    @property
    def scales(self) -> pd.DataFrame:
        """The distribution of the root's scale, and of each nest's: the root's over its lambda."""
        return self._table("scales", "This kind of outcome has no scales.").set_index(
            ["class", "nest"] if self.classes else "nest"
        )

    def matrix(self, latent_class: str | None = None) -> pd.DataFrame:
        pairs = self._table("correlations")
        if self.classes:
            if latent_class is None:
                raise InputError(f"The correlations differ by class. Name one of: {', '.join(self.classes)}.")
            pairs = pairs[pairs["class"] == one_of(latent_class, self.classes, "class")]
        names = pd.Index(dict.fromkeys([*pairs["first"], *pairs["second"]]))
        first, second, matrix = (
            names.get_indexer(pairs["first"]),
            names.get_indexer(pairs["second"]),
            np.eye(len(names)),
        )
        matrix[first, second] = matrix[second, first] = pairs["correlation"]
        return pd.DataFrame(matrix, names, names)

    def to_text(self) -> str:
        def form(value: float) -> str:
            return decimals(value, 4)

        sections, pairs = [self._title("implied errors")], self._table("correlations")
        if (used := self._record["n_cases_used"]) < self._record["n_observations"]:
            sections[0] += f", of which {used:,} were picked at random"
        varying = pairs[pairs["highest"] - pairs["lowest"] > 5e-5]
        for name in self.classes or [""]:
            title = "Correlations" + f" in class {name}" * bool(name) + ", mean over the cases" * bool(len(varying))
            sections.append(printed(title, self.matrix(name), form))
        if len(varying):
            labels = ["class"] * bool(self.classes) + ["first", "second"]
            sections.append(printed("Correlations that differ between cases", varying.set_index(labels), form))
        if "scales" in self._tables:
            scales = self.scales if "scale_densities" in self._tables else self.scales[["mean", "lambda"]]
            sections.append(printed("Scales", scales, form))
        return "\n\n".join(sections)

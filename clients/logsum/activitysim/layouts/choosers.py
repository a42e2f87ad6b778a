"""The table of choosers that every layout has: their ids, observed choices and segments, and who is left out."""

from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd

from logsum.activitysim.config_files import ConfigFile
from logsum.activitysim.errors import BundleError
from logsum.activitysim.tables import labels, read_table
from logsum_engine.core.notices import listing

UNAVAILABLE_CHOICE = "chose an unavailable alternative"
UNKNOWN_CHOICE = "chose something that is not among their alternatives"
NO_CHOICE = "have no observed choice"
_OBSERVED = "override_choice"


class Choosers:
    def __init__(self, path: Path) -> None:
        self.table = table = read_table(path)
        self.observed = labels(table.require(_OBSERVED))
        self.id_name = table.names[0]
        self.ids = table.values(self.id_name)
        if pd.isna(self.ids).any():
            raise BundleError(f"The first column of '{path}', {self.id_name}, has blanks. It must hold the ids.")
        self.kept = np.ones(len(table), bool)
        self.dropped: dict[str, list[str]] = {}
        self.drop(pd.Index(self.ids).duplicated(keep="last"), "are repeated in a later row, which counts")
        self.drop(self.observed == "", NO_CHOICE)

    def drop(self, at: np.ndarray, cause: str) -> None:
        if (at := at & self.kept).any():
            self.dropped.setdefault(cause, []).extend(labels(self.ids[at]))
            self.kept &= ~at

    def require_some(self) -> None:
        if not self.kept.any():
            causes = listing(f"{len(ids):,} {cause}" for cause, ids in self.dropped.items()) or "it has no rows"
            raise BundleError(f"No chooser of '{self.table.path}' is left: {causes}. Check its {_OBSERVED}.")

    def attributes(self, terms: Collection[str] = ()) -> pd.DataFrame:
        """The columns of the kept choosers, but for those of the `terms`."""
        left_out = {"model_choice", *terms} - {self.id_name}
        return self.table.frame([each for each in self.table.names if each not in left_out])[self.kept]

    def template_segments(self, template: ConfigFile) -> np.ndarray:
        """The column of the template that each chooser reads."""
        table, known = self.table, set(template.header) - {"coefficient_name"}
        if len(known) == 1:
            return np.full(len(table), known.pop(), object)
        purposes = ["primary_purpose", "tour_purpose"][:: 1 if self.id_name == "trip_id" else -1]
        # At-work tours have no purpose. They all read the column that is named as their category is.
        candidates = [each for each in purposes if each in table][:1] or ["tour_category", "tour_type"]
        unknown: set[str] = set()
        for name in filter(table.__contains__, candidates):
            segments = labels(table.values(name))
            if name == "tour_type" and "univ" in known and "school" in segments:
                segments[(segments == "school") & (table.require("is_university") != 0)] = "univ"
            if not (unknown := set(segments[self.kept]) - known):
                return segments
        raise BundleError(
            f"'{template.path}' has no column for the purpose {listing(sorted(map(repr, unknown)))}. Add it."
            if unknown
            else f"'{table.path}' has no {purposes[0]} to pick a column of the template by. Write the bundle again."
        )

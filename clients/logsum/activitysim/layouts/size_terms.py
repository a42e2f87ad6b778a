"""Replaces a spec's stored size by ln(1 + weights x land use), so that the weights can be estimated."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from logsum.activitysim.bundles import Folder
from logsum.activitysim.choices import SIZE_SEGMENT, Term, Variable, segment_column
from logsum.activitysim.coefficients import Coefficient, Formula
from logsum.activitysim.config_files import ConfigFile, Key
from logsum.activitysim.errors import BundleError
from logsum.activitysim.names import Names
from logsum.activitysim.spec import Row, TermValues
from logsum.activitysim.tables import labels, read_table
from logsum_engine.core.notices import Notice, listing

SIZE_FILE = "destination_choice_size_terms.csv"
SIZE_KEYS = ("model_selector", "segment")
_SHADOW = "shadow_price_size_term_adjustment"
_SIZE = rf"(?:size_term|size_terms\.get\(\w+,(\w+)\))(\*{_SHADOW})?"
_SIZE_ROWS = [
    re.compile(form.replace("SIZE", _SIZE))
    for form in (r"\(?SIZE\)?\.apply\(log1p\)", r"log1p\(SIZE\)", r"log\(1\+SIZE\)", r"log\(SIZE\+1\)")
]
# A share of a zone's size. It allows for single precision, and is far below what a wrong zone or column would give.
_AGREEMENT = 1e-3


@dataclass
class Sizes:
    name: str = ""  # of the variable
    rows: list[Row] = field(default_factory=list)  # those that it replaces
    columns: dict[str, Any] = field(default_factory=dict)
    variables: dict[str, Variable] = field(default_factory=dict)
    files: dict[ConfigFile, set[Key]] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)


def read_sizes(
    folder: Folder, rows: Sequence[Row], source: TermValues, zone: pd.Categorical, segment: pd.Categorical, names: Names
) -> Sizes:
    """`rows` are the spec's terms, and the rest has an entry for each row of the data."""
    mentions = [each for each in rows if re.search(r"\bsize_terms?\b", each.expression.partition("#")[0])]
    if not mentions:
        return Sizes()
    forms = {_form(each.expression) for each in mentions}
    if len(forms) > 1 or (form := forms.pop()) is None:
        return _as_stored(
            f"the spec uses size in another form than ln(1 + size) ({listing(each.title for each in mentions)})"
        )
    if not (folder.find(r"size_terms\.csv") and folder.find(r"landuse\.csv")):
        return _as_stored("the bundle lacks the size terms or the land use")
    file = ConfigFile(folder.require("size_terms.csv"), SIZE_KEYS, SIZE_FILE)
    land_use = read_table(folder.require("landuse.csv"))
    purpose, has_shadow = form
    selector = str(folder.settings.get("MODEL_SELECTOR") or folder.settings.get("SIZE_TERM_SELECTOR") or "trip")
    try:
        segment = segment_column(labels(source.column(purpose))) if purpose else segment
        shadow = source.column(_SHADOW) * 1.0 if has_shadow else np.ones(len(zone))
    except KeyError as error:
        return _as_stored(f"the bundle has no column {error}")
    if unknown := [each for each in segment.categories if (selector, each) not in file.by_key]:
        return _as_stored(f"{file.path.name} has no row for {listing(unknown)} under the model_selector {selector}")
    zones = pd.Index(labels(land_use.values("zone_id" if "zone_id" in land_use else land_use.names[0])))
    if not zones.is_unique or ((at := zones.get_indexer(zone.categories)[zone.codes]) < 0).any():
        return _as_stored(f"{land_use.path.name} does not have one row for each zone")

    weights = {each: _weights(file, (selector, each)) for each in segment.categories}
    used = [column for column in file.header if any(column in each for each in weights.values())]
    for column in used:
        land_use.require(column)
    amounts = {column: land_use.numbers(column)[at] * shadow for column in used}
    stored, rescaled = np.expm1(source.of(mentions[0]) * 1.0), []
    for position, (each, own) in enumerate(weights.items()):
        inside = segment.codes == position
        design = np.column_stack([np.zeros(inside.sum()), *(amounts[column][inside] for column in own)])
        if not _explains(design, stored[inside]):
            return _as_stored(f"no weights on the land use give the sizes that ActivitySim stored for {each}")
        size = design @ [0, *own.values()]
        if not _agree(size, stored[inside]) and _explains(size[:, None], stored[inside]):
            rescaled.append(each)

    columns = {column: names.new(column) for column in used}
    terms = [
        Term(
            {each: _weight(selector, each, column, own) for each, own in weights.items() if column in own},
            (columns[column],),
            f"weight_{column}",
            SIZE_SEGMENT,
        )
        for column in used
    ]
    name, data = names.new("size"), {SIZE_SEGMENT: segment} | {columns[each]: amounts[each] for each in used}
    read: set[Key] = {(selector, each) for each in weights}
    return Sizes(name, mentions, data, {name: Variable(terms, is_size=True)}, {file: read}, _rescaled(rescaled))


def _form(expression: str) -> tuple[str | None, bool] | None:
    """Of a plain size row: the column that names its segment if it has its own, and whether shadow prices scale it."""
    bare = re.sub(r"""df\[['"](\w+)['"]\]""", r"\1", re.sub(r"\s|^@|#.*|\b(df|np)\.", "", expression))
    found = next(filter(None, (each.fullmatch(bare) for each in _SIZE_ROWS)), None)
    return found and (found[1], bool(found[2]))


def _weights(file: ConfigFile, key: tuple[str, str]) -> dict[str, float]:
    """Those that are not 0."""
    weights = {column: file.number(key, column, blank=0) for column in file.header if column not in SIZE_KEYS}
    if min(weights.values(), default=0) < 0:
        raise BundleError(f"In '{file.path}', {key[1]} has a negative weight. Make it 0 or more.")
    return {column: weight for column, weight in weights.items() if weight}


def _weight(selector: str, segment: str, column: str, weights: dict[str, float]) -> Formula:
    """Only the ratios between a segment's weights matter much, so its first is held."""
    if column == next(iter(weights)):
        return Formula.number(weights[column])
    start = math.log(weights[column]) or 1e-12  # the engine takes 0 for no start, and would search for one
    logged = Coefficient(SIZE_FILE, (selector, segment), column, f"size_{segment}_{column}", start, False, logged=True)
    return Formula("exp({0})", (logged,))


def _agree(size: np.ndarray, stored: np.ndarray) -> bool:
    return bool((np.abs(size - stored) <= _AGREEMENT * (1 + stored)).all())


def _explains(design: np.ndarray, stored: np.ndarray) -> bool:
    """Whether any weights give the stored sizes. They need not be the file's, which may have been edited since."""
    if not (np.isfinite(design).all() and np.isfinite(stored).all()):
        return False
    relative = 1 + np.abs(stored)
    return _agree(design @ np.linalg.lstsq(design / relative[:, None], stored / relative)[0], stored)


def _as_stored(cause: str) -> Sizes:
    message = (
        f"The size weights are not estimated, because {cause}. The sizes count as ActivitySim stored them, and the "
        "other coefficients are estimated with those."
    )
    return Sizes(notices=[Notice("size_terms_held", message)])


def _rescaled(segments: list[str]) -> list[Notice]:
    message = (
        f"The sizes that ActivitySim stored for {listing(segments)} are a multiple of those that the weights give, as "
        "when it scales sizes to the number of choosers. The weights are used unscaled, which matters only for zones "
        "of a size near 1. To avoid that, write the bundle with SCALE_SIZE_TABLE and shadow prices off."
    )
    return [Notice("size_terms_scaled", message)] if segments else []

"""The layout with a row for each chooser and a column of the spec for each alternative, perhaps through a template."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from logsum.activitysim.bundles import Folder
from logsum.activitysim.choices import CHOICE, RESERVED, SEGMENT, Choices, Selector, Term, segment_column
from logsum.activitysim.layouts.choosers import UNAVAILABLE_CHOICE, UNKNOWN_CHOICE, Choosers
from logsum.activitysim.names import Names
from logsum.activitysim.nests import read_nests
from logsum.activitysim.settings import Settings
from logsum.activitysim.spec import Spec, TermValues, is_barred


def read_simple(folder: Folder, name: str, spec: Spec, path: Path) -> Choices:
    choosers, template = Choosers(path), spec.coefficients.template
    count = len(choosers.table)
    chosen = _positions(choosers.observed, spec.columns, folder.settings)
    choosers.drop(chosen < 0, UNKNOWN_CHOICE)
    choosers.require_some()
    segment = segment_column(
        choosers.template_segments(template) if template else np.full(count, folder.segment or name, object)
    )
    segments = list(segment[choosers.kept].remove_unused_categories().categories)

    own, names = Names(), Names(RESERVED)
    alternatives = {
        each: own.unique(re.sub(r"\W+", "_", each if re.search(r"[^\W\d]", each) else f"alt_{each}"))
        for each in spec.columns
    }
    columns = {(id_column := names.new(choosers.id_name)): choosers.ids, SEGMENT: segment, CHOICE: chosen}
    source = TermValues([(choosers.table, slice(None))], count, folder.settings)
    utilities: dict[Selector, list[Term]] = {(each,): [] for each in alternatives.values()}
    available = np.ones((len(alternatives), count), bool)
    for row in spec.rows:
        cells = {each: spec.cell(row, ((segment, each) for segment in segments)) for each in row.cells}
        if any(cell.formulas for cell in cells.values()):
            columns[column := names.new(row.title)] = source.of(row)
        for each, cell in cells.items():
            if cell.formulas:
                utilities[alternatives[each],].append(Term(cell.formulas, (column,), row.cells[each]))
            if cell.bars:
                applies = np.isin(segment.categories, cell.bars)[segment.codes] & choosers.kept
                available[spec.columns.index(each)] &= ~is_barred(row, source.of(row), applies)
    choosers.drop(~available[chosen, np.arange(count)], UNAVAILABLE_CHOICE)
    choosers.require_some()

    flags = {each: (names.new(f"available_{each}"),) for each in alternatives.values()}
    columns[SEGMENT] = segment.set_categories(pd.Index(segments, object))
    columns |= {flag: values for (flag,), values in zip(flags.values(), available, strict=True)}
    nests, root = read_nests(folder.settings, spec.coefficients, segments, alternatives)
    return Choices(
        name,
        id_column,
        list(alternatives.values()),
        pd.DataFrame({each: values[choosers.kept] for each, values in columns.items()}, copy=False),
        utilities,
        available=flags,
        nests=nests,
        root=root,
        attributes=lambda: choosers.attributes({row.label for row in spec.rows}),
        dropped=choosers.dropped,
        remarks=["Each `available_` column is false where a term of -999 in the spec rules the alternative out."],
    )


def _positions(observed: np.ndarray, columns: list[str], settings: Settings) -> np.ndarray:
    """A choice is a column's name, its position, or in a choice of two a flag. One that is none of them is -1."""
    seen = set(observed) - {""}
    position = {each: at for at, each in enumerate(columns)}
    if len(columns) == 2 and {each.casefold() for each in seen} <= {"true", "false"} and not seen & position.keys():
        # A setting such as FREE_PARKING_ALT says which column is meant by true.
        named = [value for key, value in settings.items() if key.endswith("_ALT") and value in (0, 1)]
        meant = int(named[0]) if len(named) == 1 else 0
        position = {each: meant if each.casefold() == "true" else 1 - meant for each in seen}
    elif all(each.lstrip("-").isdecimal() for each in seen) and not all(map(str.isdecimal, columns)):
        position = {str(at): at for at in range(len(columns))}
    return np.array([position.get(each, -1) for each in observed], int)

"""The layouts with a row for each chooser and alternative: interaction, scheduling and location."""

from pathlib import Path

import numpy as np
import pandas as pd

from logsum.activitysim.bundles import Folder
from logsum.activitysim.choices import ALTERNATIVE, CHOICE, EVERY, RESERVED, SEGMENT, Choices, Term, segment_column
from logsum.activitysim.errors import BundleError
from logsum.activitysim.layouts.choosers import UNAVAILABLE_CHOICE, UNKNOWN_CHOICE, Choosers
from logsum.activitysim.layouts.sampling import idle_correction_notice, idle_corrections
from logsum.activitysim.layouts.size_terms import read_sizes
from logsum.activitysim.names import Names
from logsum.activitysim.spec import Spec, TermValues, is_barred
from logsum.activitysim.tables import Table, labels, read_alternatives, read_table
from logsum_engine.core.notices import listing

_ID_COLUMNS = ("alt_id", "tdd")


def read_interaction(folder: Folder, name: str, spec: Spec, path: Path, drop_idle_correction: bool) -> Choices:
    choosers, settings = Choosers(path), folder.settings
    choosers.require_some()
    segment_names, reads = _segments(folder, name, spec, choosers)
    cells = [(row, cell) for row in spec.rows if (cell := spec.cell(row, reads.items())).formulas or cell.bars]
    table, id_name = _alternatives(folder, {row.label for row, _ in cells})
    owner = pd.Index(choosers.ids[choosers.kept]).get_indexer(
        table.values(choosers.id_name if choosers.id_name in table else table.names[0])
    )
    owner = np.where(owner < 0, -1, np.flatnonzero(choosers.kept)[owner])
    position, ids = _ordered(table.values(id_name))
    chosen = pd.Index(ids).get_indexer(choosers.observed)[owner] == position

    def who_has(rows: np.ndarray) -> np.ndarray:
        return np.bincount(owner[rows & chosen], minlength=len(choosers.table)) > 0

    pair = owner * len(ids) + position
    offered = (owner >= 0) & ~pd.Index(pair).duplicated(keep="last")
    choosers.drop(~who_has(offered), UNKNOWN_CHOICE)
    segment = segment_column(segment_names)[owner]
    source = TermValues([(table, slice(None)), (choosers.table, owner)], len(table), settings)
    for row, cell in cells:
        if cell.bars:
            offered &= ~is_barred(row, source.of(row), offered & np.isin(segment.categories, cell.bars)[segment.codes])
    choosers.drop(~who_has(offered), UNAVAILABLE_CHOICE)
    choosers.require_some()
    rows = np.flatnonzero(offered & choosers.kept[owner])
    rows = rows[np.argsort(pair[rows], kind="stable")]

    names = Names(RESERVED)
    source = TermValues([(table, rows), (choosers.table, owner[rows])], len(rows), settings)
    is_location = "ALT_DEST_COL_NAME" in settings or folder.find(r"landuse\.csv") is not None
    if is_location:  # a region may have thousands of zones, of which each chooser has a few
        place = np.arange(len(rows)) - np.searchsorted(owner[rows], owner[rows])
        alternatives = [f"sampled_{each}" for each in range(1, max(place.max() + 1, 2) + 1)]
    else:
        present, place = np.unique(position[rows], return_inverse=True)
        own = Names()
        alternatives = [own.new(f"{id_name.removesuffix('_id')}_{each}") for each in ids[present]]
    columns = {
        (id_column := names.new(choosers.id_name)): choosers.ids[owner[rows]],
        SEGMENT: segment[rows].remove_unused_categories(),
        ALTERNATIVE: place,
        CHOICE: chosen[rows],
        (id_name := names.new(id_name)): pd.Categorical.from_codes(position[rows], pd.Index(ids, object)),
    }
    hours = {names.new(each): table.numbers(each)[rows] for each in ("start", "end") if each in table}
    columns |= hours

    terms = [(row, cell.formulas) for row, cell in cells if cell.formulas.keys() & set(columns[SEGMENT].categories)]
    notices = []
    if idle := idle_corrections([row for row, _ in terms], source, owner[rows], settings):
        if drop_idle_correction:
            terms = [each for each in terms if each[0] not in idle]
        else:
            notices.append(idle_correction_notice(idle))
    sizes = read_sizes(folder, [row for row, _ in terms], source, columns[id_name], columns[SEGMENT], names)
    columns |= sizes.columns
    utility = []
    for row, formulas in terms:
        if row in sizes.rows:
            operand = sizes.name
        else:
            columns[operand := names.new(row.title)] = source.of(row)
        utility.append(Term(formulas, (operand,), f"coef_{operand.removeprefix('util_')}"))
    remarks = ["The data have no row for an alternative that a term of -999 in the spec rules out."]
    if is_location:
        remarks.append(f"Each chooser's zones are numbered from 1. The column `{id_name}` says which zone a row is.")
    return Choices(
        name,
        id_column,
        alternatives,
        pd.DataFrame(columns, copy=False),
        {EVERY: utility},
        sizes.variables,
        files=sizes.files,
        attributes=choosers.attributes,
        shown_by=tuple(hours) if len(hours) == 2 else (id_name,),
        descriptions=_descriptions(folder),
        dropped=choosers.dropped,
        notices=notices + sizes.notices,
        remarks=remarks,
    )


def _alternatives(folder: Folder, wanted: set[str]) -> tuple[Table, str]:
    """The long table, and its column of the alternatives' ids."""
    path = folder.table("alternatives_combined", "interaction_expression_values")
    if path is None:
        raise BundleError(f"'{folder.path}' has no {folder.component}_alternatives_combined. Write the bundle again.")
    candidates = [str(folder.settings.get("ALT_DEST_COL_NAME", _ID_COLUMNS[0])), *_ID_COLUMNS]
    table = read_alternatives(path, wanted, candidates[0])
    if len(table.names) < 2 or not len(table):
        raise BundleError(f"'{path}' holds no alternatives. Write the bundle again.")
    return table, next((each for each in candidates if each in table), table.names[1])


def _descriptions(folder: Folder) -> dict[str, str]:
    """What each alternative's id stands for, as in "shopping 1, social 1", where the bundle says so."""
    if (path := folder.find(r"alternatives\.csv")) is None:
        return {}
    table = read_table(path)
    cells = zip(*(labels(table.values(each)) for each in table.names), strict=True)
    return {
        name: ", ".join(f"{key} {cell}" for key, cell in zip(table.names[1:], rest, strict=True) if cell.strip("0"))
        for name, *rest in cells
    }


def _ordered(ids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's position among the distinct ids, and those as labels, with numbers in their own order."""
    codes, distinct = pd.factorize(ids, use_na_sentinel=False)
    texts = labels(distinct)
    ordered = np.array(sorted(set(texts), key=lambda each: (len(each) if each.isdecimal() else 0, each)), object)
    return pd.Index(ordered).get_indexer(texts)[codes], ordered


def _segments(folder: Folder, name: str, spec: Spec, choosers: Choosers) -> tuple[np.ndarray, dict[str, str]]:
    """Each chooser's segment, and the column of the spec that each segment reads."""
    settings, table = folder.settings, choosers.table
    listed = settings.get("SEGMENTS") or settings.get("SEGMENT_IDS") or ()
    column = settings.get("CHOOSER_SEGMENT_COLUMN_NAME")
    if spec.coefficients.template:
        segments = choosers.template_segments(spec.coefficients.template)
    elif folder.segment in spec.columns:
        segments = np.full(len(table), folder.segment, object)
    elif isinstance(column, str) and (column in table or len(listed) != 1):
        ids = settings.get("SEGMENT_IDS", {})
        named = dict(zip(labels(np.array(list(ids.values()), object)), map(str, ids), strict=True))
        segments = np.array([named.get(each, each) for each in labels(table.require(column))], object)
    elif isinstance(listed, list | dict) and len(listed) == 1:
        segments = np.full(len(table), str(*listed), object)
    elif len(spec.columns) > 1:
        segments = _segments_by_any_column(folder, spec, choosers)
    else:
        segments = np.full(len(table), folder.segment or name, object)
    present = sorted(set(segments[choosers.kept]))
    if len(spec.columns) > 1 and (unknown := [each for each in present if each not in spec.columns]):
        raise BundleError(f"'{spec.path}' has no column for the segment {listing(map(repr, unknown))}. Add it.")
    return segments, {each: each if len(spec.columns) > 1 else spec.columns[0] for each in present}


def _segments_by_any_column(folder: Folder, spec: Spec, choosers: Choosers) -> np.ndarray:
    """Where the settings name no column, as for trips and for tour scheduling by purpose."""
    for column in (folder.settings.get("SEGMENT_COL"), "primary_purpose", "tour_purpose", "tour_type"):
        if isinstance(column, str) and column in choosers.table:
            return labels(choosers.table.values(column))
    raise BundleError(
        f"'{spec.path}' has a column for each of {listing(spec.columns)}, but nothing says which one a chooser reads. "
        "Name the choosers' column as CHOOSER_SEGMENT_COLUMN_NAME in the settings."
    )

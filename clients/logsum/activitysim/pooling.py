"""Choices that depend on the same coefficient are fitted together, since its file holds one value for them all."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from logsum.activitysim.choices import ALTERNATIVE, SEGMENT, SIZE_SEGMENT, Choices, Term, Variable
from logsum.activitysim.coefficients import Coefficient
from logsum.activitysim.errors import BundleError
from logsum_engine.core.notices import listing


def pools(parts: Sequence[Choices]) -> list[list[Choices]]:
    users = Counter(each for part in parts for each in part.coefficients if not each.held)
    found: list[tuple[list[int], set[Coefficient]]] = []
    for position, part in enumerate(parts):
        shared = {each for each in part.coefficients if users[each] > 1 and each in part.in_play}
        linked = [each for each in found if each[1] & shared]
        found = [each for each in found if not each[1] & shared]
        found.append(
            (
                sorted([position, *(at for each, _ in linked for at in each)]),
                shared.union(*(each for _, each in linked)),
            )
        )
    return [[parts[at] for at in positions] for positions, _ in sorted(found, key=lambda each: each[0])]


def pooled(parts: Sequence[Choices]) -> Choices:
    """One model of all their choosers."""
    if len(parts) == 1:
        return parts[0]
    first, names = parts[0], listing(each.name for each in parts)
    structures = {
        (each.is_long, *((nest.name, nest.members) for nest in each.nests), bool(each.root)) for each in parts
    }
    if len(structures) > 1 or not (first.is_long or all(each.available == first.available for each in parts)):
        raise BundleError(
            f"{names} share coefficients, but their alternatives or nests differ, so that they cannot be fitted "
            "together. Hold the shared coefficients, or give each component a file of its own."
        )
    starts: dict[Coefficient, Coefficient] = {}
    for each in (each for part in parts for each in part.coefficients):
        if (other := starts.setdefault(each, each)).start != each.start or other.held != each.held:
            raise BundleError(
                f"{names} share {each.file}, but their copies of it differ in {each.name}. Use bundles from one run."
            )
    return side_by_side(parts, " + ".join(each.name for each in parts))


def side_by_side(parts: Sequence[Choices], name: str, rows: slice = slice(None)) -> Choices:
    """Each part's segments become segments of the whole, with these `rows` of each."""
    first, alternatives = parts[0], list(dict.fromkeys(each for part in parts for each in part.alternatives))
    tables = []
    for part in parts:
        table = part.table.iloc[rows].rename(columns={part.id_column: first.id_column})
        for by in {SEGMENT, SIZE_SEGMENT} & set(table.columns):
            table[by] = table[by].cat.rename_categories([_qualified(part, each) for each in part.segments(by)])
        if part.is_long:
            table[ALTERNATIVE] = pd.Index(alternatives).get_indexer(part.alternatives)[table[ALTERNATIVE]]
        tables.append(table)
    columns = {name: _stacked(tables, name) for name in dict.fromkeys(each for table in tables for each in table)}
    selectors = dict.fromkeys(key for part in parts for key in part.utilities)
    variables = {key: each for part in parts for key, each in part.variables.items()}
    return Choices(
        name,
        first.id_column,
        alternatives,
        pd.DataFrame(columns, copy=False),
        {key: _merged((part, part.utilities.get(key, [])) for part in parts) for key in selectors},
        {
            key: Variable(
                _merged((part, part.variables[key].terms) for part in parts if key in part.variables), each.is_size
            )
            for key, each in variables.items()
        },
        first.available,
        [replace(nest, scale=_merged((part, _scales(part, nest.name)) for part in parts)[0]) for nest in first.nests],
        first.root and _merged((part, [part.root]) for part in parts if part.root)[0],
        ids_repeat=True,
        remarks=first.remarks,
    )


def _scales(part: Choices, nest: str) -> list[Term]:
    return [each.scale for each in part.nests if each.name == nest]


def _qualified(part: Choices, segment: str) -> str:
    return part.name if segment == part.name.rpartition("/")[2] else f"{part.name}/{segment}"


def _merged(lists: Iterable[tuple[Choices, Sequence[Term]]]) -> list[Term]:
    """Terms of different parts that multiply the same columns become one."""
    merged: dict[tuple[tuple[str, ...], str, int], Term] = {}
    for part, terms in lists:
        seen = Counter[tuple[str, ...]]()
        for term in terms:
            seen[term.operands] += 1
            key = term.operands, term.by, seen[term.operands]
            own = {_qualified(part, segment): formula for segment, formula in term.formulas.items()}
            merged[key] = replace(term, formulas={**merged[key].formulas, **own} if key in merged else own)
    return list(merged.values())


def _stacked(tables: Sequence[pd.DataFrame], name: str) -> np.ndarray | pd.Categorical:
    """A part that lacks the column has no term in it, and gets a filler."""
    model = next(each[name] for each in tables if name in each)
    if isinstance(model.dtype, pd.CategoricalDtype):
        none = pd.Index(["none"], object)
        pieces = [
            each[name] if name in each else pd.Categorical.from_codes(np.zeros(len(each), int), none) for each in tables
        ]
        return pd.api.types.union_categoricals(pieces)
    filler = np.zeros(1, model.to_numpy().dtype)
    return np.concatenate([each[name].to_numpy() if name in each else filler.repeat(len(each)) for each in tables])

"""Finds the alternative that each row names."""

import functools
from collections.abc import Sequence

import numpy as np

from logsum_engine.core.errors import DataError
from logsum_engine.core.notices import listing
from logsum_engine.data.faults import columns_of
from logsum_engine.data.rows import Rows
from logsum_engine.expressions.graph import Node
from logsum_engine.model.spec import ChoiceSet
from logsum_engine.readers.labels import AliasedLabel, canonical_label, spellings
from logsum_engine.readers.options import hint

UNKNOWN = -1


def match_alternatives(rows: Rows, nodes: Sequence[Node], choice_set: ChoiceSet) -> tuple[np.ndarray, str]:
    """Each row's alternative or UNKNOWN, and what is wrong if any is unknown. `nodes` are one, or one a dimension."""
    parts = list(choice_set.dimensions.values()) if len(nodes) == len(choice_set.dimensions) else [choice_set.codes]
    matched, known, problem = np.zeros(len(rows), np.intp), np.ones(len(rows), bool), ""
    for node, named in zip(nodes, parts, strict=True):
        codes, labels = rows.labels(node)
        lookup = _lookup(tuple(named.items()))
        found = [_find(label, lookup, node) for label in labels]
        level = np.array([*found, UNKNOWN])[codes]
        if not problem and (level == UNKNOWN).any():
            strays = np.unique(codes[level == UNKNOWN])
            held = listing(("a blank" if code < 0 else repr(labels[code][:40]) for code in strays), 5)
            expected = listing(name if code is None else f"{code} ({name})" for name, code in named.items())
            problem = f"{columns_of(node)} gives {held}, but the model knows {expected}"
        known &= level != UNKNOWN
        matched = matched * len(named) + level
    return np.where(known, matched, UNKNOWN), problem


def _find(label: str, lookup: dict[str, int], node: Node) -> int:
    if type(label) is str and label in lookup:  # its own spelling comes first, and there may be thousands
        return lookup[label]
    found = [lookup[form] for form in spellings(label) if form in lookup]
    if isinstance(label, AliasedLabel) and len(set(found)) > 1:
        raise DataError(
            f"In {columns_of(node)} the code {label} is labelled '{label.alias}', but the model gives that code to "
            f"another alternative. Pass {hint('value_labels', 'labels')} or {hint('value_labels', 'codes')}."
        )
    return found[0] if found else UNKNOWN


@functools.lru_cache(maxsize=8)  # each block of a sample asks for that of thousands of zones
def _lookup(named: tuple[tuple[str, str | None], ...]) -> dict[str, int]:
    """Where there are codes, a name serves too, unless it could be taken for a code."""
    lookup: dict[str, int] = {}
    for index, (name, code) in enumerate(named):
        if code is None or not name.lstrip("-").isdigit():
            lookup.setdefault(name.replace(".", "_").casefold(), index)
            lookup[canonical_label(name).casefold()] = index
    for index, (_, code) in enumerate(named):
        if code is not None:
            lookup[canonical_label(code).casefold()] = index
    for index, (name, code) in enumerate(named):
        for form in spellings(canonical_label(name if code is None else code)):  # 01 is also 1
            lookup.setdefault(form, index)
    return lookup

"""Turns what users pass to a policy call into the strict values of its task."""

import math
import numbers
import os
from collections.abc import Iterable
from typing import Any

from logsum.inputs import document_text
from logsum_engine.core.errors import InputError
from logsum_engine.jobs.request import GroupTargets


def texts(given: str | Iterable[str], name: str) -> tuple[str, ...]:
    """One text counts as a list of one."""
    items = tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)
    if not all(isinstance(item, str) for item in items):
        raise InputError(f"`{name}` must be text or a list of texts, not {given!r:.60}.")
    return tuple(map(str, items))


def targets_of(source: Any) -> dict[str, float]:
    """From a mapping, a Series, or a YAML or JSON file of names and shares."""
    if isinstance(source, str | os.PathLike):
        from logsum_engine.expressions.document import parse_document

        entries = parse_document(*document_text(source, "targets")).mapping()
        for each in entries.values():
            if isinstance(each.value, dict | list):
                each.place.refuse(
                    "write each target on a line of its own, as `car: 0.64`, under no heading. "
                    "For targets by group, name the segment (--segment)."
                )
        return {name: each.number() for name, each in entries.items()}
    if not hasattr(source, "items"):
        raise InputError(f"The targets must map names to shares, and not be a {type(source).__name__}.", "bad_targets")
    for name, share in source.items():
        if isinstance(share, bool) or not isinstance(share, numbers.Real) or not math.isfinite(share):
            raise InputError(f"The target of '{name}' is {share!r:.60}. Give a share from 0 to 1.", "bad_targets")
    return {str(name): float(share) for name, share in source.items()}


def group_targets_of(source: Any) -> tuple[GroupTargets, ...]:
    """From a mapping or file of groups and their targets, or a DataFrame with a row for each. A blank is no target."""
    if isinstance(source, str | os.PathLike):
        from logsum_engine.expressions.document import parse_document

        groups = parse_document(*document_text(source, "targets")).mapping()
        source = {
            group: {name: each.number() for name, each in entry.mapping().items()} for group, entry in groups.items()
        }
    if hasattr(source, "iterrows"):
        pairs = [(group, row.dropna()) for group, row in source.iterrows()]
    else:
        pairs = list(source.items()) if hasattr(source, "items") else [(None, None)]
    if not all(hasattr(each, "items") for _, each in pairs):
        raise InputError("With a segment, give each group its targets, as in {'urban': {'car': 0.4}}.", "bad_targets")
    return tuple(GroupTargets(str(group), targets_of(each)) for group, each in pairs)

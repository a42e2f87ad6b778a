"""Splits the cases into groups by their base data, and sums over those groups."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from logsum_engine.core.errors import InputError, LimitError
from logsum_engine.core.notices import Notice
from logsum_engine.data.cases import Cases
from logsum_engine.data.summary import Summary
from logsum_engine.expressions.document import Place
from logsum_engine.expressions.graph import Node, leaf, leaves
from logsum_engine.expressions.syntax import parse
from logsum_engine.likelihood.partition import Partition, Partitions
from logsum_engine.model.model import Model
from logsum_engine.model.scope import Scope
from logsum_engine.simulation import limits
from logsum_engine.simulation.cache import base_of, summary_of
from logsum_engine.simulation.scenarios import TextsFound

_BLANK = "(blank)"
_MANY_COLUMNS = 200  # as with zones, where a loop over the groups is the shorter one


@dataclass(frozen=True)
class Segment:
    text: str
    node: Node
    groups: tuple[str, ...] = ()  # over all partitions


def bind_segment(text: str, model: Model, columns: Sequence[str]) -> Segment:
    if text in columns:
        return Segment(text, leaf("column", text))
    return Segment(
        text, Scope(model.spec, columns).data(parse(text, Place(f"the segment `{text[:60]}`", 1)), text=True)
    )


def _count_groups(
    partition: Partition, columns: tuple[str, ...], segments: Sequence[Segment]
) -> tuple[list[Counter], TextsFound]:
    if not segments:
        return [], {}
    cases = base_of(partition, columns).cases
    rows, counts = cases.rows.overriding({}), []
    for segment in segments:
        codes, labels = rows.labels(segment.node)
        _limit(len(labels), segment)
        codes = cases.require_same_in_case(codes, segment.node, f"the segment `{segment.text}`")
        counts.append(Counter[str]())
        for name, count in zip(group_names(labels), np.bincount(codes + 1, minlength=len(labels) + 1), strict=True):
            counts[-1][name] += int(count)
    return counts, rows.texts_found


def _merge_groups(segment: Segment, parts: Sequence[Counter]) -> dict[str, int]:
    """Each group's number of cases: numbers by value, then text, then blanks."""
    counts = sum(parts, Counter[str]())
    _limit(len(counts), segment)
    return {name: counts[name] for name in sorted(counts, key=group_order)}


def _limit(count: int, segment: Segment) -> None:
    if count > limits.GROUPS:
        raise LimitError(
            f"The segment `{segment.text}` has more than {limits.GROUPS} groups, which is the limit. "
            "Cut it into bands, as in (age >= 30) + (age >= 60)."
        )


def group_names(labels: list[str]) -> list[str]:
    """That of a blank comes first."""
    return [_BLANK, *(str(getattr(label, "alias", label)) for label in labels)]


def group_order(name: str) -> tuple[bool, float, str]:
    try:
        value = float(name)
    except ValueError:
        value = math.inf
    return name == _BLANK, math.inf if math.isnan(value) else value, name


def group_labels(segments: Sequence[Segment]) -> pd.DataFrame:
    """The whole sample, whose segment is "", and then every group."""
    pairs = [(segment.text, group) for segment in segments for group in segment.groups]
    return pd.DataFrame([("", ""), *pairs], columns=["segment", "group"])


class Grouping:
    """Weighted sums in the order of `group_labels`."""

    def __init__(self, cases: Cases, segments: Sequence[Segment]) -> None:
        self._weights = cases.weights
        self._codes: list[tuple[np.ndarray, int]] = []
        rows = cases.rows.overriding({})
        for segment in segments:
            codes, labels = rows.labels(segment.node)
            positions = pd.Index(segment.groups).get_indexer(pd.Index(group_names(labels)))
            self._codes.append((positions[cases.arrange(codes) + 1], len(segment.groups)))

    def members(self) -> Iterator[np.ndarray]:
        """Marks the cases of each group in turn."""
        yield np.ones(len(self._weights), bool)
        for codes, count in self._codes:
            yield from (codes == group for group in range(count))

    def sums(self, values: np.ndarray) -> np.ndarray:
        """From [case, k] to [group, k]."""
        if values.shape[1] > _MANY_COLUMNS:
            return np.array([np.einsum("c,ck->k", self._weights[each], values[each]) for each in self.members()])
        weighted = [self._weights * column for column in values.T]
        parts = [np.array([[column.sum()] for column in weighted])]
        parts += [np.array([np.bincount(codes, each, count) for each in weighted]) for codes, count in self._codes]
        return np.concatenate(parts, axis=1).T


@dataclass(frozen=True)
class Segmentation:
    columns: tuple[str, ...]  # that the segments read, and any more that were asked for
    segments: tuple[Segment, ...]
    cases: list[int]  # in the order of `group_labels`
    summary: Summary
    notices: list[Notice]


def segmentation_of(
    model: Model, partitions: Partitions, header: Sequence[str], texts: Sequence[str], more_columns: Sequence[str] = ()
) -> Segmentation:
    """Finds the groups over all partitions. `header` names every column of the data."""
    segments = tuple(bind_segment(text, model, header) for text in texts)
    columns = tuple(dict.fromkeys([*leaves([each.node for each in segments], "column"), *more_columns]))
    summary = summary_of(model, partitions, columns)
    counts, found = zip(*partitions.map(_count_groups, columns, segments), strict=True)
    groups = [_merge_groups(segment, parts) for segment, *parts in zip(segments, *counts, strict=True)]
    return Segmentation(
        columns,
        tuple(replace(segment, groups=tuple(each)) for segment, each in zip(segments, groups, strict=True)),
        [summary.cases, *(count for each in groups for count in each.values())],
        summary,
        text_notices(summary, list(found)),
    )


def text_notices(summary: Summary | None, parts: list[TextsFound]) -> list[Notice]:
    """Of texts that no partition holds, beyond those that the model's own summary reports."""
    missing = {key for part in parts for key in part if not any(each.get(key) for each in parts)}
    return [
        Notice("unmatched_text", f"No row of {column} holds '{text}'. Check its spelling.")
        for column, text in sorted(missing - set(summary.texts_found if summary else ()))
    ]


def check_segments(texts: Sequence[str]) -> None:
    limits.require_at_most(len(texts), limits.SEGMENTS, "segments", "Use several jobs")
    if len(set(texts)) < len(texts) or "" in texts:
        raise InputError("A segment is empty or named twice. Name each column or expression once.")

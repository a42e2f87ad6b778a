"""Finds the groups of some segments over all partitions."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from logsum_engine.core.notices import Notice
from logsum_engine.data.summary import Summary
from logsum_engine.expressions.graph import leaves
from logsum_engine.jobs.workspace import Workspace
from logsum_engine.likelihood.partition import Partition
from logsum_engine.simulation.kept import base_of, summary_of
from logsum_engine.simulation.scenarios import TextsFound
from logsum_engine.simulation.segments import Segment, bind_segment, count_groups, merge_groups


@dataclass(frozen=True)
class Segmentation:
    columns: tuple[str, ...]  # that the segments read, and any more that were asked for
    segments: tuple[Segment, ...]
    cases: list[int]  # in the order of `group_labels`
    summary: Summary
    notices: list[Notice]


def segmentation_of(workspace: Workspace, texts: Sequence[str], more_columns: Sequence[str] = ()) -> Segmentation:
    segments = tuple(bind_segment(text, workspace.model, workspace.source.columns) for text in texts)
    columns = tuple(dict.fromkeys([*leaves([each.node for each in segments], "column"), *more_columns]))
    summary = summary_of(workspace, columns)
    counts, found = zip(*workspace.partitions.map(_groups, columns, segments), strict=True)
    groups = [merge_groups(segment, parts) for segment, *parts in zip(segments, *counts, strict=True)]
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


def _groups(
    partition: Partition, columns: tuple[str, ...], segments: tuple[Segment, ...]
) -> tuple[list[Counter], TextsFound]:
    return count_groups(base_of(partition, columns).cases, segments)

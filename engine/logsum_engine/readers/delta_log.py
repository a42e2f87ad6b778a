"""Finds the files that make up a Delta Lake table now. Its folder also keeps those of earlier versions."""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any
from urllib.parse import unquote

from logsum_engine.core.errors import DataError

DELTA_LOG = "_delta_log"
PartitionValues = dict[str, str | None]

_COMMIT = re.compile(r"(\d{20})\.json")
_CHECKPOINT = re.compile(r"(\d{20})\.checkpoint(?:\.\d{10}\.(\d{10}))?\.parquet")
# A table may declare these and still be plain Parquet. Where the first two are in use, that shows in its actions.
_READABLE_FEATURES = {"deletionVectors", "columnMapping", "timestampNtz", "typeWidening", "vacuumProtocolCheck"}


def live_files(log: Iterable[str], read: Callable[[str], bytes], label: str) -> dict[str, PartitionValues]:
    """By path within the table. `log` names the files of the log, and `read` gives the content of one."""
    files: dict[tuple[str, bool], PartitionValues] = {}  # by path, and whether rows are deleted from it
    features: set[str] = set()
    renamed = False
    for name in _replay_order(list(log), label):
        actions = list(_actions(name, read(name)))
        for removed in (each["remove"] for each in actions if each.get("remove")):
            files.pop(_key(removed), None)
        for action in actions:
            if added := action.get("add"):
                files[_key(added)] = dict(added.get("partitionValues") or {})
            if protocol := action.get("protocol"):
                features = set(protocol.get("readerFeatures") or ()) - _READABLE_FEATURES
            if about := action.get("metaData"):
                renamed = dict(about.get("configuration") or {}).get("delta.columnMapping.mode", "none") != "none"
    features |= {"deletion vectors" for _, has_deletions in files if has_deletions}
    features |= {"column mapping"} if renamed else set()
    if features:
        raise _refusal(label, f"uses {', '.join(sorted(features))}")
    return {path: values for (path, _), values in files.items()}


def _key(file: dict[str, Any]) -> tuple[str, bool]:
    return unquote(file["path"]), bool(file.get("deletionVector"))


def _replay_order(log: list[str], label: str) -> list[str]:
    """The last whole checkpoint, and every commit after it."""
    commits = {int(match[1]): match[0] for match in map(_COMMIT.fullmatch, log) if match}
    checkpoints: dict[tuple[int, int], list[str]] = {}  # by version and number of parts
    for match in filter(None, map(_CHECKPOINT.fullmatch, log)):
        checkpoints.setdefault((int(match[1]), int(match[2] or 1)), []).append(match[0])
    start = max((key for key, parts in checkpoints.items() if len(parts) == key[1]), default=(-1, 0))
    versions = range(start[0] + 1, max(commits, default=-1) + 1)
    if len(versions) != sum(version > start[0] for version in commits) or not (versions or start in checkpoints):
        raise _refusal(label, "has a gap in its log, or a kind of checkpoint that is not read")
    return [*checkpoints.get(start, ()), *(commits[version] for version in versions)]


def _actions(name: str, content: bytes) -> Iterator[dict[str, Any]]:
    if name.endswith(".json"):
        return (json.loads(line) for line in content.splitlines() if line.strip())
    import pyarrow.parquet as pq

    from logsum_engine.readers.arrow_memory import arrow_copy

    file = pq.ParquetFile(arrow_copy(content))
    return iter(
        file.read([each for each in ("add", "protocol", "metaData") if each in file.schema_arrow.names]).to_pylist()
    )


def _refusal(label: str, problem: str) -> DataError:
    return DataError(
        f"{label} is a Delta Lake table that {problem}, so its files do not show its rows. "
        "Export the table as plain Parquet, or pass it as a DataFrame."
    )

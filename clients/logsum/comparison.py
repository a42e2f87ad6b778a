"""Compares finished fits. It needs no data, so it always runs in this process."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from logsum.estimation_calls import fit_of
from logsum.results import open_output
from logsum_engine.core.errors import InputError
from logsum_engine.core.unit_output import UnitOutput
from logsum_engine.report.protection import remembering_inputs

if TYPE_CHECKING:
    from logsum.results import Comparison


@remembering_inputs
def compare(*results: Any, wald: str | Sequence[str] = (), covariance: str = "robust") -> "Comparison":
    """Sets fits of one sample side by side, and tests every pair.

    Give results or their JSON files, a list of them, or a mapping from labels to them. Each hypothesis in `wald`, such
    as "rho_p = rho_b", is tested in every model that has its names, with the robust, classical or bootstrap covariance.
    """
    from logsum_engine.inference.comparison import comparison_record

    given = results[0] if len(results) == 1 else results
    if isinstance(given, Mapping) and "format" not in given:
        records = {str(label): fit_of(each) for label, each in given.items()}
    else:
        records = _labelled(given if isinstance(given, list | tuple) else [given])
    if not records:
        raise InputError("There is nothing to compare. Give at least one result.")
    hypotheses: Sequence[Any] = wald if isinstance(wald, list | tuple) else [wald]
    return open_output(UnitOutput(comparison_record(records, hypotheses, covariance)))


def _labelled(sources: Sequence[Any]) -> dict[str, dict[str, Any]]:
    """By the models' names. Where those repeat, by the files' names or else by position."""
    records = [fit_of(each) for each in sources]
    names = Counter(record["name"] for record in records)
    labels = [
        Path(source).stem if names[record["name"]] > 1 and isinstance(source, str | os.PathLike) else record["name"]
        for source, record in zip(sources, records, strict=True)
    ]
    while len(set(labels)) < len(labels):
        labels = [f"{each} ({at})" if labels.count(each) > 1 else each for at, each in enumerate(labels, 1)]
    return dict(zip(labels, records, strict=True))

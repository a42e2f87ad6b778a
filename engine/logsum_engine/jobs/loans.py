"""The cases of a prediction, with covariates borrowed where sample selection left them blank."""

from collections.abc import Sequence

from logsum_engine.jobs.workspace import Workspace
from logsum_engine.likelihood.partition import Partition, Prepared
from logsum_engine.outcomes.selection import Loan, merged_loans, offered_loans, selecting, with_gaps_allowed


def loans_of(workspace: Workspace) -> dict[str, Loan]:
    return merged_loans(workspace.partitions.map(_offered)) if selecting(workspace.model) else {}


def _offered(partition: Partition) -> dict[str, Loan]:
    return offered_loans(partition.prepare(with_gaps_allowed(partition.model)).cases)


def prepared_for(partition: Partition, loans: dict[str, Loan], columns: Sequence[str] = ()) -> Prepared:
    return partition.prepare(with_gaps_allowed(partition.model) if loans else None, columns)

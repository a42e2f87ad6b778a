"""How finely a sample is cut. It depends on the data alone, so that no result depends on the workers at hand."""

from collections.abc import Sequence

from logsum_workers.data import Dataset

BUCKET_BITS = 10  # the leading bits of a group's key; the engine counts on a bucket never being split
BUCKETS = 2**BUCKET_BITS
_PORTION_BYTES = 64 * 2**20
_FEWEST_PARTITIONS = 16


def numeric_bytes(dataset: Dataset, columns: Sequence[str]) -> int:
    return 8 * dataset.rows * max(len(columns), 1)


def portions(dataset: Dataset, columns: Sequence[str]) -> int:
    """Parts that are comfortable in memory. A power of two shares out the buckets evenly, and suits most clusters."""
    return min(1 << (numeric_bytes(dataset, columns) // _PORTION_BYTES).bit_length(), BUCKETS)


def partition_count(dataset: Dataset, columns: Sequence[str], wanted: int | None) -> int:
    return max(portions(dataset, columns), _FEWEST_PARTITIONS) if wanted is None else min(wanted, BUCKETS)

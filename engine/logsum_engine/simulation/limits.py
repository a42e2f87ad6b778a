"""Limits on policy jobs, set well above real use."""

from logsum_engine.core.errors import LimitError

SCENARIOS = 500  # with sweeps written out
SEGMENTS = 20
GROUPS = 200  # of one segment
MONTE_CARLO = 100_000
FEWEST_INTERVAL_DRAWS = 20  # with fewer, not even one draw is expected outside a 95% interval
INTERVAL_DRAWS = 10_000
INTERVAL_VALUES = 20_000_000  # draws x groups x shares
TABLE_ROWS = 2_000_000
CASE_TABLE_VALUES = 200_000_000
MATRIX_VALUES = 200_000_000  # scenarios x origins x alternatives, at four bytes each
MATRIX_SIDE = 20_000  # a matrix is written whole
CORRELATED_ALTERNATIVES = 500


def require_at_most(count: int, most: int, what: str, remedy: str) -> None:
    if count > most:
        raise LimitError(f"The job has {count:,} {what}, and the limit is {most:,}. {remedy}.")

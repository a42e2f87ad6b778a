"""Tells clock times that were typed as 07.55 from the decimal hours for which they pass."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from logsum_engine.core.notices import Notice
from logsum_engine.readers.cells import as_numbers
from logsum_engine.readers.clock import LATEST_HOUR
from logsum_engine.readers.notes import MARK
from logsum_engine.readers.options import hint
from logsum_engine.readers.plain_types import TEXT, plain_series

# Two in five decimal hours have 60 or more after the dot, so eight without one come by chance once in 60 times.
_ENOUGH = 8
_QUARTER_WORTH = 4  # people round the clock to .15, .30 and .45, and hardly ever decimal hours
_SLIPS = 0.02  # the share of impossible minutes that typing errors may explain


@dataclass(frozen=True)
class DottedTimes:
    """What one column of times shows. It adds up over partitions with `|`."""

    hundredths: frozenset[int]  # of the plain numbers: 755 for 7.55
    finer: bool  # some have more than two decimals
    as_clock: bool  # some cells have a colon, or a zero in front

    @classmethod
    def of(cls, column: pd.Series) -> "DottedTimes":
        cells, as_clock = plain_series(column), False
        if cells.type == TEXT:
            as_clock = bool(pc.any(pc.match_substring_regex(cells, r"\d:\d\d|^\s*0\d\.\d\d")).as_py())
            numbers = pc.struct_field(pc.extract_regex(cells, rf"^\s*(?P<hours>\d+\.\d+)\s*(?:$|{MARK})"), [0])
            column = numbers.drop_null().unique().to_pandas()
        values = 100 * as_numbers(column)
        values = values[(values >= 0) & (values <= 100 * LATEST_HOUR)]
        whole = np.rint(values)
        finer = bool((np.abs(values - whole) > 1e-3).any())
        return cls(frozenset(np.flatnonzero(np.bincount(whole.astype(np.intp))).tolist()), finer, as_clock)

    def __or__(self, other: "DottedTimes") -> "DottedTimes":
        return DottedTimes(self.hundredths | other.hundredths, self.finer | other.finer, self.as_clock | other.as_clock)

    def notices(self, column: str) -> list[Notice]:
        impossible = sum(each % 100 >= 60 for each in self.hundredths)
        telling = [each for each in self.hundredths if each % 25 and each % 100 < 60]
        if self.finer or not telling or impossible > _SLIPS * len(self.hundredths):
            return []
        worth = sum(_QUARTER_WORTH if each % 100 in (15, 30, 45) else 1 for each in telling)
        if not self.as_clock and (worth < _ENOUGH or min(self.hundredths) // 100 == max(self.hundredths) // 100):
            return []
        hour, rest = divmod(max(telling, key=lambda each: (each % 100, -each)), 100)
        message = (
            f"Column '{column}' looks like clock times typed with a dot, but is read as decimal hours: "
            f"{hour}.{rest:02} is taken for {hour:02}:{round(0.6 * rest):02}. If it means {hour:02}:{rest:02}, pass "
            f"{hint('dotted_times', column)}."
        )
        return [Notice("dotted_times", message)]

"""What a result says about the sample. Each part adds up over partitions, in any order of rows."""

import hashlib
import threading
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from logsum_engine.core.errors import DataError
from logsum_engine.core.notices import listing
from logsum_engine.core.threads import THREADED_ROWS, for_each
from logsum_engine.data.cases import Cases
from logsum_engine.data.coverage import Coverage, coverage_of, merge_coverage
from logsum_engine.data.identifiers import mix, text_keys
from logsum_engine.data.misreadings import Misreadings, merge_misreadings, misreadings_of
from logsum_engine.data.picks import ChoiceCounts, count_picks, merge_counts, pooled_picks
from logsum_engine.data.rows import Rows
from logsum_engine.data.zone_sampling import drawn_zone
from logsum_engine.expressions.graph import leaf
from logsum_engine.model.choice_set import flag_values
from logsum_engine.model.model import Model
from logsum_engine.model.spec import ANOTHER_FILTER
from logsum_engine.readers.cells import ranked
from logsum_engine.readers.labels import parse_number

_MODULUS = 2**64


@dataclass(frozen=True)
class Summary:
    rows: int  # before the filter
    cases: int
    people: int
    clusters: int
    sum_weights: float  # over cases
    weightless: int  # cases with a weight of 0
    captive: int  # other cases in which one alternative alone is available
    available: np.ndarray  # cases, by alternative
    chosen: np.ndarray  # cases, by alternative: those that put it first, or give it a count above 0
    # Weighted choices by choice set. The likelihood weighs a person once, which comes to the same for equal weights.
    # Zones may give every case a set of its own, so theirs are pooled in one.
    choice_sets: np.ndarray  # [set, alternative]: bool
    choices: np.ndarray  # [set, alternative], over all stages
    rejections: np.ndarray  # [set, alternative]: the picks of the worst
    further_choices: dict[str, ChoiceCounts]  # the same of each choice under `outcomes`
    digests: dict[str, int]  # of the choices (""), of the rows (" ") and of each column
    dropped: dict[str, int]
    texts_found: dict[tuple[str, str], bool]
    coverage: Coverage
    misreadings: Misreadings
    tallies: dict[str, np.ndarray] = field(default_factory=dict)  # by outcome: the sums that its kind asks for
    counted: dict[str, int] = field(default_factory=dict)  # by outcome: the cases or people in which it counts

    @property
    def choice_counts(self) -> ChoiceCounts:
        return ChoiceCounts(self.choice_sets, self.choices, self.rejections)

    @property
    def data_hash(self) -> str:
        """Of the values that the model reads, in the rows that it keeps."""
        return hashlib.sha256(repr(sorted(self.digests.items())).encode()).hexdigest()

    @property
    def fingerprint(self) -> dict[str, object]:
        """Tells whether two models were fitted to one sample, even where they read different columns."""
        columns = {name: f"{digest:016x}" for name, digest in sorted(self.digests.items()) if name.strip()}
        return {"choices": f"{self.digests['']:016x}", "columns": columns}


def summarise(cases: Cases, rows: int, dropped: dict[str, int], observed: np.ndarray | None = None) -> Summary:
    """`observed` is a hash of each case's weight and outcomes, where those are more than one choice."""
    count = len(cases.available)
    chosen = np.zeros(len(cases), np.intp) if cases.chosen is None else cases.chosen
    counts = (pooled_picks if cases.model.zones else count_picks)(cases.picks(), cases.weights)
    has_captives = len(cases.model.outcomes) == 1 and (cases.model.zones or (counts.sets.sum(axis=1) == 1).any())
    firsts = [pick.chosen[pick.times > 0] for pick in cases.picks() if not pick.stage]
    return Summary(
        rows=rows,
        cases=len(cases),
        people=len(cases.people.labels) if cases.people else len(cases),
        clusters=len((cases.clusters or cases.people or cases.ids).labels),
        sum_weights=float(cases.weights.sum()),
        weightless=len(cases) - int(np.count_nonzero(cases.weights)),
        captive=int(np.count_nonzero(cases.weights[cases.available.sum(axis=0) == 1])) if has_captives else 0,
        available=cases.available.sum(axis=1),
        chosen=np.bincount(np.concatenate(firsts), minlength=count)[:count],
        choice_sets=counts.sets,
        choices=counts.choices,
        rejections=counts.rejections,
        further_choices={name: count_picks(picks, cases.weights) for name, picks in cases.shown_picks.items() if name},
        digests=_digests(cases, chosen, observed),
        dropped=dropped,
        texts_found=cases.rows.texts_found,
        coverage=coverage_of(cases),
        misreadings=misreadings_of(cases),
    )


def merge_summaries(parts: list[Summary]) -> Summary:
    if len(parts) == 1:
        return parts[0]
    counts = merge_counts([part.choice_counts for part in parts])
    return Summary(
        rows=sum(part.rows for part in parts),
        cases=sum(part.cases for part in parts),
        people=sum(part.people for part in parts),
        clusters=sum(part.clusters for part in parts),
        sum_weights=sum(part.sum_weights for part in parts),
        weightless=sum(part.weightless for part in parts),
        captive=sum(part.captive for part in parts),
        available=np.sum([part.available for part in parts], axis=0),
        chosen=np.sum([part.chosen for part in parts], axis=0),
        choice_sets=counts.sets,
        choices=counts.choices,
        rejections=counts.rejections,
        further_choices={
            name: merge_counts([part.further_choices[name] for part in parts]) for name in parts[0].further_choices
        },
        digests={name: total % _MODULUS for name, total in _added(part.digests for part in parts).items()},
        dropped=_added(part.dropped for part in parts),
        texts_found={key: found > 0 for key, found in _added(part.texts_found for part in parts).items()},
        coverage=merge_coverage([part.coverage for part in parts]),
        misreadings=merge_misreadings(part.misreadings for part in parts),
        tallies={name: np.sum([part.tallies[name] for part in parts], axis=0) for name in parts[0].tallies},
        counted={name: sum(part.counted[name] for part in parts) for name in parts[0].counted},
    )


def require_cases(summary: Summary, model: Model) -> Summary:
    if not summary.cases:
        if summary.dropped:
            cause = "Every case is invalid. Remove `drop_invalid` to see why"
        elif summary.rows and model.layout.filter is not None:
            cause = f"The filter leaves none of the {summary.rows:,} rows. Check its values against the data"
            absent = [f"'{text}' in {column}" for (column, text), found in summary.texts_found.items() if not found]
            cause += f": no row has {listing(sorted(absent))}" if absent else ""
            cause += "" if model.has_choices else f". {ANOTHER_FILTER}"
        else:
            cause = "The data set has no rows. Check the file"
        raise DataError(f"{cause}.", "no_cases")
    if not summary.sum_weights > 0:
        raise DataError("Every case has a weight of 0. Check `weight` under `data`.", "no_cases")
    return summary


def _added(counts: Iterable[dict]) -> dict:
    total: Counter = Counter()
    for each in counts:
        total.update(each)
    return dict(total)


def _digests(cases: Cases, chosen: np.ndarray, observed: np.ndarray | None) -> dict[str, int]:
    names, (codes, distinct) = cases.model.alternatives or [""], ranked(chosen)
    # Combinations of flags are named by position, so that the order of the flags must not count.
    flags = flag_values(cases.model.spec.choice_set, chosen)
    keys = text_keys(np.array([names[each].casefold() for each in distinct.tolist()], object))
    picked = np.sum(flags, axis=0).astype(np.uint64) if flags else keys[codes]
    by_case = mix(picked ^ cases.weights.view(np.uint64)) if observed is None else observed
    for turn in range(sampled.count if (sampled := cases.model.layout.sampled) else 0):
        by_case = mix(by_case + cases.rows.given[drawn_zone(turn)].astype(np.uint64))
    digests = {"": int(by_case.sum())}
    multipliers, by_row = (by_case | np.uint64(1))[cases.case_of_row], np.zeros(len(cases.rows), np.uint64)
    columns, lock = sorted(cases.model.columns, key=str.casefold, reverse=True), threading.Lock()

    def add_column(index: int) -> None:
        bits = cell_bits(cases.rows, columns[index])
        bits ^= bits >> np.uint64(29)
        digest = int(bits @ multipliers)
        bits *= np.uint64(pow(0x9E3779B97F4A7C15, index, _MODULUS))
        with lock:
            key = columns[index].casefold()
            digests[key] = (digests.get(key, 0) + digest) % _MODULUS
            np.add(by_row, bits, out=by_row)

    for_each(add_column, len(columns), threaded=len(cases.rows) > THREADED_ROWS)
    return digests | {" ": int(mix(by_row).sum())}


def cell_bits(rows: Rows, name: str) -> np.ndarray:
    """The same for a value whether it was saved as a number or as text."""
    stored = rows.stored(name)
    if stored is not None:
        return _number_bits(stored)
    column = leaf("column", name)
    try:
        return _number_bits(rows.numbers(column))
    except DataError:
        codes, labels = rows.labels(column)
    keys = text_keys(np.array([*(label.casefold() for label in labels), ""], object))
    for index, label in enumerate([*labels, ""]):
        try:
            keys[index] = _number_bits(np.array([parse_number(label)]))[0]
        except ValueError:
            continue
    return keys[codes]


def _number_bits(values: np.ndarray) -> np.ndarray:
    doubles = np.add(values, 0.0, dtype=float)  # turns -0.0 into 0.0
    if values.dtype.kind == "f":
        doubles[np.isnan(doubles)] = np.nan
    return doubles.view(np.uint64)

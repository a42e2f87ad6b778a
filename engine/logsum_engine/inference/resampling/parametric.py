"""The parametric bootstrap: the same cases, with every outcome drawn from the fitted model."""

import copy
from dataclasses import dataclass, field

import numpy as np

from logsum_engine.core.errors import LimitError, ModelError
from logsum_engine.core.notices import Notice, listing
from logsum_engine.data.cases import ABSENT, Cases
from logsum_engine.data.identifiers import Identifiers, mix, salt
from logsum_engine.inference.resampling.multinomial import multinomial_counts
from logsum_engine.inference.resampling.resamples import MOST_COPIES
from logsum_engine.likelihood.objective import Objective
from logsum_engine.likelihood.partition import Partition
from logsum_engine.likelihood.predictor import Predictor
from logsum_engine.likelihood.sample import Sample
from logsum_engine.outcomes.dependence import outcomes_read
from logsum_engine.outcomes.observation import is_one_choice
from logsum_engine.outcomes.selection import Loan, borrowed_columns, merged_loans, offered_loans, selecting, shortage

MOST_COPIED_CHOICES = 10_000_000  # each becomes a row in memory
_STREAM = 103  # sets these random numbers apart from others of the same seed


@dataclass(frozen=True)
class Redrawn:
    """Each copy that a frequency weight stands for makes its own choice.

    A fraction of a copy makes a whole choice with that probability, which gives the replicate the right information.
    """

    key: int
    point: tuple[float, ...] = field(repr=False)
    loans: dict[str, Loan] = field(default_factory=dict, repr=False, compare=False)

    def sample_of(self, partition: Partition) -> Sample:
        predictor = _predictor_of(partition, self.loans)
        cases, model = predictor.cases, partition.model
        if not len(cases):
            return partition.sample
        if _is_drawn_whole(partition):
            drawn = predictor.drawn_cases(np.array(self.point), self.key)
            if model.spec.data.frequency_weights:
                drawn.weights = self._rounded(cases.weights, cases.people or cases.ids) * 1.0
            return Sample(drawn)
        if (probabilities := partition.dense.get(("probabilities", self.point))) is None:
            probabilities = np.ascontiguousarray(predictor.probabilities(np.array(self.point)))
            partition.dense["probabilities", self.point] = probabilities
        frequencies = model.spec.data.frequency_weights
        copies = self._rounded(cases.weights, cases.ids) if frequencies else np.ones(len(cases), np.int64)
        sizes = np.full(len(cases), probabilities.shape[1])
        counts = multinomial_counts(cases.ids.keys ^ np.uint64(self.key), copies, sizes, probabilities.ravel())
        picks, chosen = np.divmod(np.flatnonzero(counts), probabilities.shape[1])
        if not frequencies:
            return Sample(cases.with_choices(chosen))
        split = _repeated(cases, picks)
        split.weights = counts[counts > 0] * 1.0
        return Sample(split.with_choices(chosen))

    def _rounded(self, weights: np.ndarray, ids: Identifiers) -> np.ndarray:
        """Up or down at random, so that each keeps its mean."""
        uniform = (mix(ids.keys ^ salt(self.key, _STREAM)) >> np.uint64(11)) * 2.0**-53
        fractions, wholes = np.modf(weights)
        return wholes.astype(np.int64) + (uniform < fractions)


class ParametricReplicates:
    method = "parametric"

    def __init__(self, objective: Objective, seed: int) -> None:
        self._seed = seed
        model, summary = objective.model, objective.summary
        if columns := outcomes_read(model):
            raise ModelError(
                f"An outcome depends on {listing(map(repr, columns))}, which the model also explains. A parametric "
                "bootstrap would draw the one anew and leave the other as observed. Resample instead.",
                "unsupported",
            )
        copied = model.spec.data.frequency_weights and any(objective.partitions.map(_is_drawn_whole))
        most = max(MOST_COPIED_CHOICES, summary.cases) if copied else MOST_COPIES
        if model.spec.data.frequency_weights and summary.sum_weights > most:
            raise LimitError(
                f"The frequency weights stand for {summary.sum_weights:,.0f} choices, and a parametric bootstrap of "
                f"this model draws at most {most:,}. Resample instead."
            )
        message = (
            "A parametric bootstrap draws choices as the model does, without the dependence within clusters or people "
            "that `robust_se` allows for. To allow for it, resample instead."
        )
        grouped = model.layout.cluster is not None or (model.layout.panel is not None and not model.is_mixture)
        self.notices = [Notice("bootstrap_ignores_clusters", message)] if grouped else []
        self._loans = merged_loans(objective.partitions.map(_offered_loans)) if selecting(model) else {}
        if self._loans:
            message = (
                f"{shortage(self._loans)}, which a replicate may select. Each takes those of a random case that has "
                "them. Resampling needs no such guess."
            )
            self.notices.append(Notice("bootstrap_borrows_covariates", message))

    def view(self, number: int, point: np.ndarray) -> Redrawn:
        return Redrawn(int(salt(self._seed, _STREAM, number)), tuple(point), self._loans)


def _offered_loans(partition: Partition) -> dict[str, Loan]:
    return offered_loans(partition.prepare().cases)


def _is_drawn_whole(partition: Partition) -> bool:
    """Counts by alternative serve only for single, independent choices. Otherwise each copy must really be made."""
    if "drawn whole" not in partition.cache:
        partition.cache["drawn whole"] = partition.model.is_panel_mixture or not is_one_choice(
            partition.prepare().cases
        )
    return partition.cache["drawn whole"]


def _predictor_of(partition: Partition, loans: dict[str, Loan]) -> Predictor:
    if (predictor := partition.dense.get("parametric")) is None:
        cases = partition.prepare().cases
        cases = cases.with_columns(borrowed_columns(cases, loans)) if loans else cases
        copied = cases.model.spec.data.frequency_weights and _is_drawn_whole(partition)
        predictor = Predictor(_with_people_copied(cases) if copied else cases)
        partition.dense["parametric"] = predictor
    return predictor


def _with_people_copied(cases: Cases) -> Cases:
    """A person's last copy has what is left of the weight."""
    copies = np.ceil(cases.weights).astype(np.int64)
    picks = np.repeat(np.arange(len(cases)), copies)
    turn = (np.arange(len(picks)) - (np.cumsum(copies) - copies)[picks]).astype(np.uint64)

    def renamed(ids: Identifiers) -> Identifiers:
        labels, codes = np.unique((ids.keys + turn).view(np.int64), return_inverse=True)
        return Identifiers(codes, labels)

    copied = _repeated(cases, picks)
    copied.ids, copied.people = renamed(copied.ids), copied.people and renamed(copied.people)
    copied.weights = np.minimum(copied.weights - turn, 1)
    return copied


def _repeated(cases: Cases, picks: np.ndarray) -> Cases:
    """The picked cases, each with rows of its own however often it is picked."""
    changed, numbers = copy.copy(cases), np.arange(len(picks))
    if cases.row_of is None:
        rows, changed.case_of_row, changed.first_row = picks, numbers, numbers
    else:
        old = cases.row_of[:, picks]
        changed.case_of_row, alternative = np.nonzero(old.T != ABSENT)
        rows, changed.first_row = old[alternative, changed.case_of_row], np.searchsorted(changed.case_of_row, numbers)
        changed.row_of = np.full(old.shape, ABSENT)
        changed.row_of[alternative, changed.case_of_row] = np.arange(len(rows))
    changed.rows = cases.rows.take(rows)
    changed.ids = cases.ids.take(picks)
    changed.people = cases.people and cases.people.take(picks)
    changed.clusters = cases.clusters and cases.clusters.take(picks)
    changed.weights, changed.available = cases.weights[picks], cases.available[:, picks]
    changed.chosen = None if cases.chosen is None else cases.chosen[picks]
    return changed

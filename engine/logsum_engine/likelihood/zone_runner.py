"""Runs a choice among zones: the chosen zone's utility in the usual kernel, less the sums over all zones."""

from collections.abc import Iterator

import numpy as np

from logsum_engine import kernels
from logsum_engine.core.threads import run_together
from logsum_engine.expressions.graph import ONE
from logsum_engine.kernels import tables
from logsum_engine.kernels.tables import LANES, ZONE_BATCH, Tiles, ZoneSpace, aligned
from logsum_engine.likelihood.compiler import PATTERN, Compiled
from logsum_engine.likelihood.runner import Runner, Variant
from logsum_engine.likelihood.zone_program import ZoneProgram
from logsum_engine.likelihood.zone_tables import CaseTables
from logsum_engine.model.spec import Draws
from logsum_engine.outcomes.emitter import CHOSEN_COLUMN

_THREAD_CELLS = 50_000  # fewer zones by sums are over before another thread has woken
_FEW_ROWS = 32
_SENSITIVITY_SHARE = 0.7  # of the zones' mean slope beside the chosen one's: irregular, so that no term cancels


class ZoneRunner(Runner):
    """Each case has two sums, as `ZoneSum` gives them: that of its own segment, and that of all. Sum 0 is empty."""

    def __init__(self, compiled: Compiled, tiles: Tiles, draws: Draws, zones: ZoneProgram, cases: CaseTables) -> None:
        super().__init__(compiled, tiles, draws)
        assert compiled.zone_sum is not None
        self._zones, self._cases, segments = zones, cases, compiled.zone_sum.segments
        columns = CHOSEN_COLUMN, CHOSEN_COLUMN + 1 + compiled.columns.index((PATTERN, None))
        chosen, pattern = (tiles.data[:, each].ravel().astype(np.intp) for each in columns)
        count, segment = len(segments), compiled.zone_sum.segment_of[chosen]
        is_nested = np.array([each.lambda_ is not ONE for each in segments])[segment]
        # A sum is named by its pattern and its segment, of which the last stands for all.
        names = pattern * (count + 1) + [np.full(len(chosen), count), segment]
        names = np.where([chosen >= 0, (chosen >= 0) & is_nested], names, -1)
        distinct, positions = np.unique(np.append(-1, names), return_inverse=True)
        self._whole, self._own = positions[1:].reshape(2, -1)
        patterns, own = np.divmod(distinct[1:], count + 1)
        self._sums = np.zeros(len(patterns), tables.ZONE_SUM)
        self._sums["pattern"], self._sums["first"] = patterns, np.where(own < count, count + own, 0)
        self._sums["end"] = np.where(own < count, count + own + 1, count)
        self._latest: tuple[bytes, np.ndarray] = b"", np.zeros(0)

    @property
    def bytes_by_alternative(self) -> int:
        """A table with a few rows does not grow with the cases."""
        own = self._cases.tables.own
        return own.nbytes * (len(own) > _FEW_ROWS)

    def on(self, tiles: Tiles) -> "ZoneRunner":
        return ZoneRunner(self.compiled, tiles, self._draws, self._zones, self._cases)

    def totals(self, points: np.ndarray, weights: np.ndarray, variant: Variant) -> np.ndarray:
        totals, size = super().totals(points, weights, variant), len(self._sums) + 1
        lanes = weights.ravel()
        by_sum = np.bincount(self._own, lanes, size) + _sign(variant) * np.bincount(self._whole, lanes, size)
        counts = np.flatnonzero(by_sum)
        with np.errstate(all="ignore"):
            return totals + [by_sum[counts] @ self._at(point)[counts] for point in points]

    def totals_and_outer(
        self, point: np.ndarray, weights: np.ndarray, variant: Variant
    ) -> tuple[np.ndarray, np.ndarray]:
        totals, outer = np.zeros(len(point) + 1), np.zeros((len(point), len(point)))
        with np.errstate(all="ignore"):
            for lanes, block_totals, block in self.scores(point, weights, variant):
                own = weights.ravel()[lanes]
                scores = np.where(own != 0, block[:-1], 0.0) * np.sqrt(own)
                totals, outer = totals + block_totals, outer + scores @ scores.T
        return totals, outer

    def scores(
        self, point: np.ndarray, weights: np.ndarray, variant: Variant
    ) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
        sums = self._at(point)
        for lanes, totals, block in super().scores(point, weights, variant):
            own = weights.ravel()[lanes]
            with np.errstate(all="ignore"):
                added = sums[self._own[lanes]] + _sign(variant) * sums[self._whole[lanes]]
                block += added.T
                totals = totals + own[own != 0] @ added[own != 0]
            yield lanes, totals, block

    def _at(self, point: np.ndarray) -> np.ndarray:
        """[sum, parameter and then the value]."""
        key, results = self._latest
        if key == point.tobytes() and len(results):
            return results
        program, results = self._zones.program, np.zeros((len(self._sums) + 1, len(point) + 1))
        kernel, queue, values = kernels.zone_kernel(), np.zeros(1, np.int64), np.array(point, float)

        def drain() -> None:
            kernel(program, self._cases.tables, self._new_zone_space(), self._sums, values, queue, results[1:])

        run_together(drain, len(self._sums) * len(self._zones.lanes) // _THREAD_CELLS + 1)
        self._latest = point.tobytes(), results
        return results

    def _new_zone_space(self) -> ZoneSpace:
        presets, forms = self._zones.program.presets, self._zones.forms
        options = int((forms.terms["end_option"] - forms.terms["first_option"]).max())
        value, adjoint, totals = aligned(3, len(presets), LANES)
        utility, offered = aligned(2, options, ZONE_BATCH, LANES)
        sizes, log_sizes = aligned(2, len(forms.sizes), ZONE_BATCH, LANES)
        value[:], data = presets[:, None], aligned(1, 1 + len(self._zones.columns), LANES)
        return ZoneSpace(value, adjoint, totals, data, utility, offered, sizes, log_sizes)


def _sign(variant: Variant) -> float:
    return _SENSITIVITY_SHARE if variant is Variant.SENSITIVITY else -1.0

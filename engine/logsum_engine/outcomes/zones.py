"""A top-level choice among zones that share their utilities (docs/regions.md).

Its likelihood is compiled in one of three ways: over a sample of the zones; as a sum that a kernel of its own takes
over the zones; or, for any other network and for mixtures, written out for each alternative as every choice is.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from logsum_engine.core import limits
from logsum_engine.core.fit_record import EQUAL_SHARES
from logsum_engine.core.notices import Notice
from logsum_engine.data.cases import Cases
from logsum_engine.data.needs import refuse_gaps, refuse_structure_gaps
from logsum_engine.data.summary import Summary
from logsum_engine.data.zone_sampling import CHOSEN_OPTION, CHOSEN_ZONE, drawn_zone
from logsum_engine.expressions.graph import ONE, ZERO, Node, leaves, make, number, substitute, subtract
from logsum_engine.kernels.tables import LANES
from logsum_engine.model.equations import Member, Nest
from logsum_engine.model.inputs import ZONE_ROW
from logsum_engine.model.model import Sampled
from logsum_engine.model.scope import Scope
from logsum_engine.model.spec import ModelSpec, Zones
from logsum_engine.outcomes.base import Kernels
from logsum_engine.outcomes.choice import Choice
from logsum_engine.outcomes.emitter import Emitter
from logsum_engine.outcomes.references import References
from logsum_engine.outcomes.zone_forms import (
    Segment,
    ZoneSum,
    for_all_zones,
    nests_in_a_zone,
    segments_of,
    tests_for_all_zones,
    zone_sum,
)

# The sum over zones works out every term for every zone, and fills each segment's last row of lanes with blanks.
_MOST_TERMS_OF_SOME_ZONES = 24
_MOST_PADDING = 3
_SLOPE_STEP = 1e-4  # in log-probability: central differences are then good to about nine digits


class _Leaf(NamedTuple):
    utility: Node
    available: Node
    correction: Node


@dataclass(frozen=True)
class ZoneChoice(Choice):
    shares_utilities = True

    @property
    def zones(self) -> Zones:
        assert self.spec.choice_set.zones is not None
        return self.spec.choice_set.zones

    # Sampled zones

    @cached_property
    def _inner_nests(self) -> list[Segment] | None:
        return nests_in_a_zone(segments_of(self, self.zones), self.zones)

    def sampled(self, scope: Scope) -> Sampled | None:
        if (sampling := self.spec.sampling) is None or self._inner_nests is None:
            return None
        size = (sampling.count + 1) * self.zones.options
        sampling.place.limit(size, limits.ALTERNATIVES, "sampled alternatives, the chosen one included")
        placeholders = ((self.zones.dimension, self.zones.dimension),)
        weight = ONE if sampling.weight is None else scope.over(self.zones).data(sampling.weight, placeholders)
        return Sampled(sampling.count, weight, sampling.seed)

    def sampling_notices(self, model: ModelSpec) -> list[Notice]:
        if self.spec.sampling is None:
            return []
        if self._inner_nests is None:
            message = (
                "The correction for sampling does not hold for nests that reach across zones, or differ between them. "
                "So every alternative was used, which gives the right estimates but takes longer. Remove `sampling`."
            )
            return [Notice("sampling_unused", message)]
        if model.random or model.classes:
            message = (
                "The correction for sampling is not exact in a mixture, so these estimates have a bias, which shrinks "
                "as `sampling.count` grows. Double the count until they stop moving, or remove `sampling`."
            )
            return [Notice("sampling_inexact", message)]
        if model.data.frequency_weights:
            message = (
                "The copies that a frequency weight stands for share one sample of zones, so the errors are too small. "
                "Remove `sampling`, or give each copy a row."
            )
            return [Notice("sampling_inexact", message)]
        return []

    def _sampled_leaves(self, sampled: Sampled) -> list[_Leaf]:
        """The chosen zone's options, and then each drawn zone's. McFadden's correction is `log(times / weight)`.

        Any other zone that is drawn twice stands there twice, which comes to the same.
        """
        if (known := self._leaves_by_sample.get(sampled)) is not None:
            return known
        drawn = [drawn_zone(each) for each in range(sampled.count)]
        repeats = [make("equal", each, CHOSEN_ZONE) for each in drawn]
        places = [(CHOSEN_ZONE, ONE, make("log", make("add", ONE, *repeats)))]
        places += [(row, make("not", is_chosen), ZERO) for row, is_chosen in zip(drawn, repeats, strict=True)]
        forms = for_all_zones(self.indices, self.zones), tests_for_all_zones(self.available, self.zones)
        found = [
            _Leaf(
                substitute(utility, {ZONE_ROW: row}),
                make("and", is_new, substitute(test, {ZONE_ROW: row})),
                subtract(log_times, make("log", substitute(sampled.weight, {ZONE_ROW: row}))),
            )
            for row, is_new, log_times in places
            for utility, test in zip(*forms, strict=True)
        ]
        return self._leaves_by_sample.setdefault(sampled, found)

    @cached_property
    def _leaves_by_sample(self) -> dict[Sampled, list[_Leaf]]:
        return {}

    def _compile_sampled(self, emitter: Emitter, sampled: Sampled) -> None:
        own, nests, loose = self._sampled_leaves(sampled), list[Nest](), list[int]()
        for first in range(0, len(own), self.zones.options):
            for _, options, lambda_ in self._inner_nests or ():
                if lambda_ is ONE:
                    loose += [first + each for each in options]
                else:
                    nests.append(Nest("", lambda_, tuple(Member(first + each, ONE) for each in options)))
        root = Nest("", ONE, tuple(Member(each, ONE) for each in (*loose, *range(len(own), len(own) + len(nests)))))
        rows = [
            (
                emitter.row(make("add", make("multiply", self.scale, each.utility), each.correction)),
                emitter.column(each.available, None),
            )
            for each in own
        ]
        emitter.add_network(rows, [*nests, root], emitter.column(CHOSEN_OPTION, None))

    def refuse_blanks(self, cases: Cases) -> None:
        if (sampled := cases.model.layout.sampled) is None:
            super().refuse_blanks(cases)
            return
        for each in self._sampled_leaves(sampled):
            refuse_gaps(cases, "the utility of a sampled zone", [each.utility], cases.values(each.available) != 0)
        refuse_structure_gaps(cases)

    # The likelihood

    def compile(self, emitter: Emitter) -> None:
        if emitter.sampled is not None:
            self._compile_sampled(emitter, emitter.sampled)
        elif emitter.is_observed and not emitter.is_mixture and (form := self._worthwhile_sum()):
            emitter.zone_sum, by_option = form
            chosen = by_option[0]
            for option, utility in enumerate(by_option[1:], 1):
                chosen = make("where", make("equal", CHOSEN_OPTION, number(option)), utility, chosen)
            chosen = substitute(chosen, {ZONE_ROW: CHOSEN_ZONE})
            lambdas = [each.lambda_ for each in self.nests if each.lambda_ is not ONE]
            emitter.add_density(chosen, [chosen, *dict.fromkeys(lambdas)], per_person=False)
        else:
            super().compile(emitter)

    def _worthwhile_sum(self) -> tuple[ZoneSum, list[Node]] | None:
        if (form := zone_sum(self, self.zones)) is None:
            return None
        lanes = sum(-(-len(rows) // LANES) * LANES for rows in {each.rows for each in form[0].segments})
        is_dense = lanes <= _MOST_PADDING * self.zones.count + LANES**2
        return form if is_dense and len(leaves(form[1], "among")) <= _MOST_TERMS_OF_SOME_ZONES else None

    def tally(self, cases: Cases, weights: np.ndarray) -> np.ndarray:
        """The log-likelihood of equal shares, over the sampled zones if there are any."""
        if (sampled := cases.model.layout.sampled) is None:
            return np.array([-weights @ np.log(cases.available.sum(axis=0))])
        own = self._sampled_leaves(sampled)
        logs = [np.where(cases.values(each.available) != 0, cases.values(each.correction), -np.inf) for each in own]
        return np.array([weights @ (cases.values(own[0].correction) - np.logaddexp.reduce(logs))])

    def references(self, summary: Summary) -> References:
        """A constant for each of thousands of zones is fitted only where that has a closed form."""
        chosen, offered = summary.choices[summary.choices > 0], summary.available > 0
        has_one_set = (summary.available[offered] == summary.cases).all()
        is_sampled = self.spec.sampling is not None and self._inner_nests is not None
        constants = chosen @ np.log(chosen / chosen.sum()) if has_one_set and not is_sampled else math.nan
        null = float(summary.tallies[self.name][0])
        return References(EQUAL_SHARES, summary.cases, null, float(constants), int(offered.sum()) - 1)

    def log_slopes(self, kernels: Kernels, point: np.ndarray, parameter: Node) -> np.ndarray:
        """By differences, since exact scores would take a pass over all the alternatives for each of them."""

        def moves(step: float) -> np.ndarray:
            above, below = (kernels.network_means(np.append(point[:-1], each))[0] for each in (step, -step))
            with np.errstate(all="ignore"):
                return np.where(np.minimum(above, below) > 0, np.log(above / below) / 2, 0.0)

        largest = np.abs(moves(_SLOPE_STEP**2)).max(initial=0) / _SLOPE_STEP**2
        step = _SLOPE_STEP / max(largest, _SLOPE_STEP**2)
        return moves(step) / step

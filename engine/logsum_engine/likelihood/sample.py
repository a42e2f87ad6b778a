"""Cases laid out in tiles, with every column that the compiled model reads."""

import copy
from collections.abc import Callable
from functools import partial

import numpy as np

from logsum_engine.core.errors import DataError, ModelError
from logsum_engine.core.threads import THREADED_ROWS, for_each
from logsum_engine.data.cases import Cases
from logsum_engine.data.faults import LARGEST, unusable
from logsum_engine.data.identifiers import Identifiers
from logsum_engine.data.needs import check_case_values
from logsum_engine.expressions.graph import Node
from logsum_engine.kernels.tables import LANES, Tiles, aligned
from logsum_engine.likelihood.compiler import CASE_BITS, PATTERN, Compiled, compile_model
from logsum_engine.likelihood.draws import personal_bits
from logsum_engine.likelihood.runner import Runner
from logsum_engine.likelihood.zone_program import compile_zone_sum
from logsum_engine.likelihood.zone_runner import ZoneRunner
from logsum_engine.likelihood.zone_tables import case_tables, is_numeric
from logsum_engine.model.model import Model
from logsum_engine.model.spec import Draws
from logsum_engine.outcomes import outcomes_of
from logsum_engine.outcomes.emitter import AVAILABLE, CHOSEN_COLUMN
from logsum_engine.outcomes.zone_forms import ZoneSum


class Sample:
    """A unit is what the likelihood multiplies over: a person in a panel mixture, and otherwise a case.

    A model bound for prediction keeps each case a unit, with its person's draws. `model` may differ from that of the
    cases in its utilities, structure, parameters and draws.
    """

    def __init__(self, cases: Cases, model: Model | None = None) -> None:
        self.model = model = model or cases.model
        check_case_values(cases)
        people = cases.people if model.is_panel_mixture else None
        if people is None:
            self.first_case = np.arange(len(cases))
            case_at, starts, filled = _by_case(len(cases))
        else:
            self.first_case, case_at, starts, filled = _by_person(people)
        owners = cases.people or cases.ids
        # For each unit, in the kernel's order:
        self.ids = _at(people or cases.ids, self.first_case)
        clusters = cases.clusters or (None if people else cases.people)
        self.clusters = None if clusters is None else _at(clusters, self.first_case)  # None: each unit is its own
        self.weights = cases.weights[self.first_case]
        self.lane_weights = in_lanes(self.weights)

        compiled = compile_model(model)
        if len(compiled.case_draws):
            cases = cases.with_given({CASE_BITS: personal_bits(cases.ids.keys[None], model.draws.seed, 1)[0, 0]})
        new_runner: Callable[[Compiled, Tiles, Draws], Runner] = Runner
        if compiled.zone_sum is not None:
            cases, new_runner = _with_zone_sums(cases, model, compiled.zone_sum)
        data = aligned(int(starts[-1]), 1 + len(compiled.columns), LANES)
        chosen = np.zeros(len(cases)) if cases.chosen is None else cases.chosen
        data[:, CHOSEN_COLUMN] = np.where(filled, chosen[case_at], -1)
        _fill(data, compiled.columns, cases, case_at, in_order=people is None)
        if not np.isfinite(compiled.program.presets).all():
            raise ModelError("A constant part of an expression is not finite, as with log(0) or 1 / 0. Correct it.")
        # Where a unit is a case, a term that varies within a person takes the case's own id.
        by_case = [model.random[each].per_case and people is None for each in model.draw_order]
        self._keys = [in_lanes((cases.ids if each else owners).keys[self.first_case]) for each in by_case]
        self.runner = new_runner(compiled, Tiles(data, starts, self._bits(model.draws.seed)), model.draws)

    def _bits(self, seed: int, personal: bool = True) -> np.ndarray:
        terms = len(self._keys)
        bits = [personal_bits(keys * personal, seed, terms)[:, term] for term, keys in enumerate(self._keys)]
        return np.stack(bits, axis=1) if bits else np.zeros((0, 0, LANES))

    def redrawn(self, draws: Draws, personal: bool = True) -> "Sample":
        """The same tiles under other draws. Unless those are `personal`, everyone gets the same."""
        changed, tiles = copy.copy(self), self.runner.tiles._replace(bits=self._bits(draws.seed, personal))
        changed.runner = Runner(self.runner.compiled, tiles, draws)
        return changed

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def unweighted(self) -> bool:
        return bool((self.weights == 1).all())

    def rechoose(self, chosen: np.ndarray) -> None:
        """Overwrites the choices where each case is a unit. A case with -1 is left out."""
        self.runner.tiles.data[:, CHOSEN_COLUMN] = in_lanes(chosen + 1) - 1

    def subset(self, kept: np.ndarray) -> "Sample":
        """The marked units, in tiles of their own."""
        changed, runner, units = copy.copy(self), self.runner, np.flatnonzero(kept)
        data, starts, bits = runner.tiles
        groups, lanes = np.divmod(in_lanes(units), LANES)
        filled = in_lanes(np.ones(len(units), bool))
        lengths = np.diff(starts)[groups]
        new_starts = np.concatenate([[0], np.cumsum(lengths[:, 0])])  # the longest panels still come first
        group = np.repeat(np.arange(len(groups)), lengths[:, 0])
        turn = (np.arange(len(group)) - new_starts[group])[:, None]
        tiles = aligned(len(group), data.shape[1], LANES)
        tiles[:] = data[starts[groups[group]] + np.minimum(turn, lengths[group] - 1), :, lanes[group]].transpose(
            0, 2, 1
        )
        tiles[:, CHOSEN_COLUMN] = np.where((turn < lengths[group]) & filled[group], tiles[:, CHOSEN_COLUMN], -1)
        own_bits = np.ascontiguousarray(bits[groups, :, lanes].transpose(0, 2, 1)) if self.model.random else bits
        changed.runner = runner.on(Tiles(tiles, new_starts, own_bits))
        changed.first_case, changed.ids = self.first_case[units], _at(self.ids, units)
        changed.clusters = self.clusters and _at(self.clusters, units)
        changed.weights, changed._keys = self.weights[units], [each[groups, lanes] for each in self._keys]
        changed.lane_weights = in_lanes(changed.weights)
        return changed

    def reweighted(self, multipliers: np.ndarray | float) -> "Sample":
        """The same tiles, with each unit's weight multiplied."""
        changed = copy.copy(self)
        changed.weights = self.weights * multipliers
        changed.lane_weights = in_lanes(changed.weights)
        return changed


def _with_zone_sums(cases: Cases, model: Model, form: ZoneSum) -> tuple[Cases, Callable[..., Runner]]:
    assert model.zones is not None
    program = compile_zone_sum(model, form, partial(is_numeric, cases.rows, zones=model.zones.count))
    tables = case_tables(cases.rows, program)
    if tables.has_blanks:
        outcomes_of(cases.model)[0].refuse_blanks(cases)
    return cases.with_given({PATTERN: tables.pattern_of}), partial(ZoneRunner, zones=program, cases=tables)


def in_lanes(by_unit: np.ndarray) -> np.ndarray:
    """[group, lane], with 0 in empty lanes."""
    padded = np.zeros(-(-len(by_unit) // LANES) * LANES, by_unit.dtype)
    padded[: len(by_unit)] = by_unit
    return padded.reshape(-1, LANES)


def _at(ids: Identifiers, cases: np.ndarray) -> Identifiers:
    return Identifiers(ids.codes[cases], ids.labels)


def _by_case(count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """An empty lane repeats a real case, so that its arithmetic stays finite."""
    case_at = np.arange(-(-count // LANES) * LANES).reshape(-1, LANES)
    return np.minimum(case_at, count - 1), np.arange(len(case_at) + 1), case_at < count


def _by_person(people: Identifiers) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The longest panels first, so that the people of a group have about as many choices."""
    lengths = np.bincount(people.codes)
    order = np.argsort(-lengths, kind="stable")
    by_person = np.argsort(people.codes, kind="stable")
    offsets = (np.cumsum(lengths) - lengths)[order]
    lane_lengths, lane_offsets = in_lanes(lengths[order]), in_lanes(offsets)
    starts = np.concatenate([[0], np.cumsum(lane_lengths[:, 0])])
    group = np.repeat(np.arange(len(lane_lengths)), lane_lengths[:, 0])
    turn = (np.arange(len(group)) - starts[group])[:, None]
    filled = turn < lane_lengths[group]
    return by_person[offsets], by_person[lane_offsets[group] + turn * filled], starts, filled


def _fill(
    data: np.ndarray, columns: tuple[tuple[Node, int | None], ...], cases: Cases, case_at: np.ndarray, in_order: bool
) -> None:
    users: dict[Node, list[tuple[int, int | None]]] = {}
    for column, (node, alternative) in enumerate(columns, CHOSEN_COLUMN + 1):
        users.setdefault(node, []).append((column, alternative))
    nodes, whole, incomplete = list(users), len(cases) // LANES if in_order else 0, []

    def fill(index: int) -> None:
        node = nodes[index]
        if node.has_zone or (node is AVAILABLE and cases.model.zones):
            fill_zones(node, *map(np.array, zip(*users[node], strict=True)))
            return
        by_row = None if node is AVAILABLE else cases.rows.numbers(node)
        if by_row is not None and not -LARGEST < by_row.min(initial=0) <= by_row.max(initial=0) < LARGEST:
            incomplete.append(node)
            by_row = np.where(unusable(by_row), 0.0, by_row)
        for column, alternative in users[node]:
            by_case = cases.available[alternative] if by_row is None else cases.arrange(by_row, alternative)
            data[:whole, column] = by_case[: whole * LANES].reshape(-1, LANES)
            data[whole:, column] = by_case[case_at[whole:]]

    def fill_zones(node: Node, columns: np.ndarray, alternatives: np.ndarray) -> None:
        values = cases.available[alternatives] if node is AVAILABLE else cases.in_zones(node, alternatives)
        if not -LARGEST < values.min(initial=0) <= values.max(initial=0) < LARGEST:
            incomplete.append(node)
            values = np.where(unusable(values), 0.0, values)
        data[:, columns] = values[None] if values.shape[1] == 1 else values[:, case_at].transpose(1, 0, 2)

    for_each(fill, len(nodes), threaded=len(cases.rows) > THREADED_ROWS)
    if incomplete:
        outcomes_of(cases.model)[0].refuse_blanks(cases)
        for node in (each for each in incomplete if not each.has_zone):
            values = cases.rows.numbers(node)
            factors = [cases.rows.numbers(each) for each in node.args if node.op in ("multiply", "divide")]
            # Factors that pass on their own can still overflow together.
            if factors and (np.isfinite(values) & unusable(values) & ~unusable(np.array(factors)).any(axis=0)).any():
                raise DataError(f"A term of the model reaches {np.nanmax(np.abs(values)):g}. Rescale its columns.")

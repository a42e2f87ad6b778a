"""Compiles a model into the tables that the kernel reads."""

import threading
from collections.abc import Hashable
from dataclasses import dataclass
from functools import reduce

import numpy as np

from logsum_engine.expressions.graph import ONE, ZERO, Node, leaf, make, subtract
from logsum_engine.kernels import tables
from logsum_engine.kernels.tables import NONE, Distribution, Network, Program
from logsum_engine.likelihood.loadings import NO_LOADINGS, random_loadings
from logsum_engine.model.model import Model
from logsum_engine.model.spec import QUADRATURE
from logsum_engine.outcomes import outcomes_of
from logsum_engine.outcomes.emitter import Column, Emitter, Exponent
from logsum_engine.outcomes.zone_forms import ZoneSum

CASE_BITS = leaf("given", "case bits")
PATTERN = leaf("given", "pattern")  # of a case, for the sum over zones
_MODELS_KEPT = 6  # a forecast and its slopes use a few in turn
_DISTRIBUTIONS = {"uniform": Distribution.UNIFORM, "triangular": Distribution.TRIANGULAR}


@dataclass(frozen=True)
class Compiled:
    program: Program
    network: Network
    columns: tuple[Column, ...]  # those after CHOSEN_COLUMN
    draws: np.ndarray
    distributions: tuple[str, ...]  # of `draws`
    node_weight: int  # the row of a quadrature node's log-weight, which stays 0 under draws
    class_rows: np.ndarray
    log_prior: int
    person_densities: np.ndarray
    case_draws: np.ndarray  # the positions among `draws` of those that each of a person's cases has for itself
    case_bits: int  # the column that randomises those
    shared_rows: np.ndarray
    loadings: tuple[np.ndarray, np.ndarray]  # as `random_loadings` gives them
    extras: np.ndarray  # the rows that prediction averages: 1 / scale, then 1
    exponents: tuple[Exponent, ...]
    zone_sum: ZoneSum | None


_kept: dict[Hashable, Compiled] = {}
_lock = threading.Lock()


def compile_model(model: Model) -> Compiled:
    """That of a choice among zones is kept, because each block of a large sample asks for it again."""
    if model.zones is None:
        return _compile(model)
    outcomes = tuple((each.indices, each.available, each.nests, *each.auxiliary.values()) for each in model.outcomes)
    mixing = model.random, model.draws, model.membership, model.tilt
    key = model.spec.text, model.layout, model.focus, model.parameter_names, model.scale, outcomes, mixing
    with _lock:
        compiled = _kept[key] = _kept.pop(key) if key in _kept else _compile(model)
        if len(_kept) > _MODELS_KEPT:
            del _kept[next(iter(_kept))]
    return compiled


def _compile(model: Model) -> Compiled:
    emitter = Emitter(model)
    for outcome in outcomes_of(model)[slice(None) if model.focus is None else slice(model.focus, model.focus + 1)]:
        outcome.compile(emitter)
    emitter.add_outputs(map(emitter.row, model.membership))
    draws = [
        (emitter.row(leaf("draw", index)), _DISTRIBUTIONS.get(model.random[index].distribution, Distribution.NORMAL))
        for index in model.draw_order
    ]
    class_rows = [emitter.row(leaf("class", index)) for index in range(len(model.membership))]
    node_weight = leaf("draw", len(draws)) if draws and model.draws.type == QUADRATURE else ZERO
    log_weight = make("add", _log_prior(model.membership) if model.membership else ZERO, model.tilt, node_weight)
    log_prior = NONE if log_weight is ZERO else emitter.row(log_weight)
    scale = model.outcomes[min(model.focus or 0, len(model.outcomes) - 1)].scale
    extras = [] if model.has_choices else [emitter.row(make("divide", ONE, scale)), emitter.row(ONE)]
    case_draws = [
        at for at, index in enumerate(model.draw_order) if model.random[index].per_case and model.is_panel_mixture
    ]
    case_bits = emitter.column(CASE_BITS, None) if case_draws else NONE
    if emitter.zone_sum is not None:
        emitter.column(PATTERN, None)
    program, network = emitter.program(), emitter.network()
    is_plain = log_prior == NONE and not case_draws
    return Compiled(
        program=program,
        network=network,
        columns=tuple(emitter.columns),
        draws=np.array(draws, tables.DRAW),
        distributions=tuple(model.random[index].distribution for index in model.draw_order),
        node_weight=NONE if node_weight is ZERO else emitter.row(node_weight),
        class_rows=np.array(class_rows, np.int32),
        log_prior=log_prior,
        person_densities=np.array(emitter.person_densities, np.int32),
        case_draws=np.array(case_draws, np.int32),
        case_bits=case_bits,
        shared_rows=np.array(emitter.shared_rows(log_prior) if case_draws else [], np.int32),
        loadings=random_loadings(program, network, [row for row, _ in draws]) if is_plain else NO_LOADINGS,
        extras=np.array(extras, np.int32),
        exponents=tuple(emitter.exponents),
        zone_sum=emitter.zone_sum,
    )


def _log_prior(membership: tuple[Node, ...]) -> Node:
    top = reduce(lambda left, right: make("max", left, right), membership)
    shifted = [subtract(utility, top) for utility in membership]
    own = make("add", *(make("multiply", leaf("class", index), each) for index, each in enumerate(shifted)))
    return subtract(own, make("log", make("add", *(make("exp", each) for each in shifted))))

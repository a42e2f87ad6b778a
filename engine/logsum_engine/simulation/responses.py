"""How a partition's probabilities respond to one column."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from logsum_engine.data.cases import Cases
from logsum_engine.data.needs import data_parts
from logsum_engine.errors import InputError
from logsum_engine.jobs.case_tables import identified
from logsum_engine.likelihood.partition import Partition
from logsum_engine.likelihood.predictor import Predictor
from logsum_engine.model.calculus import derivative
from logsum_engine.model.graph import ZERO, leaf
from logsum_engine.simulation.formulas import settled_parts
from logsum_engine.simulation.kept import base_of, kept
from logsum_engine.simulation.probes import Probe
from logsum_engine.simulation.scenarios import alternative_rows


@dataclass(frozen=True)
class Response:
    """Weighted sums of four rows by alternative: the probability, its slope in the column's logarithm and in the
    column, and its change from 0 to 1. A row that does not exist is NaN."""

    sums: np.ndarray
    steep_cases: int  # where the slope is infinite
    cases: pd.DataFrame | None


def respond(partition: Partition, probe: Probe, point: np.ndarray, per_case: bool) -> Response:
    cases, sample, _ = base_of(partition)
    if not len(cases):
        return Response(np.zeros((4, len(partition.model.alternatives))), 0, None)
    predictor = Predictor(cases, sample)
    probabilities = kept(partition, "probabilities", point.tobytes(), lambda: predictor.probabilities(point))
    elasticities = slopes = np.full(probabilities.shape, np.nan)
    steep = np.zeros(len(cases), bool)
    if probe.smooth:

        def slopes_in(relative: bool) -> np.ndarray:
            with np.errstate(all="ignore"):
                found = predictor.slopes(point, probe.column, probe.alternative, relative)
            return np.where(probabilities > 0, found, 0.0)

        slopes = slopes_in(relative=False)
        steep = _steep(cases, probe, point) | ~np.isfinite(slopes).all(axis=1)
        slopes[steep] = np.nan
        if probe.alternative is None and cases.model.is_long:
            elasticities = slopes_in(relative=True)
        else:
            # A proportional change leaves a 0 or a blank as it is, however steep the slope there.
            cells = cases.values(leaf("column", probe.column), probe.alternative)[:, None]
            elasticities = np.where(np.isfinite(cells) & (cells != 0), np.nan_to_num(cells) * slopes, 0.0)
    effects = probabilities * slopes
    rows = probabilities, probabilities * elasticities, effects, _from_0_to_1(cases, probe, point)
    table = _case_table(cases, probe, probabilities, elasticities, effects) if per_case else None
    counted = cases.weights > 0
    sums = np.array([cases.weights[counted] @ each[counted] for each in rows])
    return Response(sums, int((steep & counted).sum()), table)


def _steep(cases: Cases, probe: Probe, point: np.ndarray) -> np.ndarray:
    """The cases where a term has no finite slope, as `sqrt(x)` at 0."""
    model, column, steep = cases.model, leaf("column", probe.column), np.zeros(len(cases), bool)
    values = dict(zip(model.parameter_names, point, strict=True))
    for index, utility in enumerate(model.utilities):
        if probe.alternative in (None, index):
            for part in settled_parts(utility):
                if (slope := derivative(part, column)) is not ZERO:
                    infinite = np.isinf(cases.values(slope, index, values))
                    steep |= infinite if model.is_probit else infinite & cases.available[index]
    for part in data_parts(model.structure):
        steep |= np.isinf(cases.values(derivative(part, column)))
    return steep


def _from_0_to_1(cases: Cases, probe: Probe, point: np.ndarray) -> np.ndarray:
    """For a column of flags, where the model can take both values in every case."""
    nothing = np.full(cases.available.T.shape, np.nan)
    rows = alternative_rows(cases, None if probe.alternative is None else (probe.alternative,))
    try:
        cells = cases.rows.numbers(leaf("column", probe.column))
        rows &= ~np.isnan(cells)
        if not np.isin(cells[rows], (0, 1)).all():
            return nothing
        low, high = (
            Predictor(cases.with_columns({probe.column: np.where(rows, flag, cells)})).probabilities(point)
            for flag in (0.0, 1.0)
        )
    except InputError:
        return nothing
    return high - low


def _case_table(
    cases: Cases, probe: Probe, probabilities: np.ndarray, elasticities: np.ndarray, effects: np.ndarray
) -> pd.DataFrame:
    names, (case, alternative) = np.array(cases.model.alternatives, object), np.nonzero(cases.available.T)
    table = pd.DataFrame(
        {
            "column": probe.column,
            "changed": "" if probe.alternative is None else names[probe.alternative],
            "alternative": names[alternative],
            "probability": probabilities[case, alternative],
            "elasticity": elasticities[case, alternative],
            "marginal_effect": effects[case, alternative],
        }
    )
    return identified(table, cases.ids.take(case), cases.model.layout.case, cases.positions[case])

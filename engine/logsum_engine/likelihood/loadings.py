"""Finds out whether a compiled model can take the short way of `kernels/contrasts.py`."""

import numpy as np

from logsum_engine.kernels.tables import LOADING, NONE, Kernel, Network, Op, Program

NO_LOADINGS = np.zeros(0, np.int32), np.zeros(0, LOADING)
_MOST_SLOPES = 8  # of a contrast, beyond three for each loading: it has one for every coefficient, though most be 0


def random_loadings(program: Program, network: Network, draw_rows: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """The rows that change with the draws and enter utilities, and how they enter. Empty where that is not linear."""
    if not draw_rows or program.factors["kernel"].tolist() != [Kernel.LOGIT] or len(network.leaves) < 2:
        return NO_LOADINGS
    if program.factors["chosen"][0] != program.chosen:  # the short way reads the top-level choice
        return NO_LOADINGS
    terms, utilities = program.terms.tolist(), network.leaves["utility"].tolist()
    varying = {*draw_rows, *program.instructions["out"][program.per_draw : program.per_case].tolist()}
    entries = {row: [(row, NONE)] for row in varying}  # for each row that the draws reach
    for op, out, a, b, c in program.instructions[program.per_case :].tolist():
        if op == Op.SUM:
            random = [(row, column) for row, column in terms[a:b] if row in entries]
            if any(row not in varying for row, _ in random):
                return NO_LOADINGS
            if random:
                entries[out] = random
        elif op != Op.LOAD and entries.keys() & {a, b, c}:
            return NO_LOADINGS
    positions: dict[int, int] = {}
    loadings = [
        (leaf, positions.setdefault(row, len(positions)), column)
        for leaf, utility in enumerate(utilities)
        for row, column in entries.get(utility, ())
    ]
    if (len(positions) - _MOST_SLOPES) * (len(utilities) - 1) > 3 * len(loadings):
        return NO_LOADINGS
    return np.array(list(positions), np.int32), np.array(loadings, LOADING)

"""Matrices as colour: error correlations, elasticities, and moves between alternatives."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure

from logsum_engine.report.grid import places
from logsum_engine.report.plots.canvas import FAINT, INK, label, one_of, sheet, width_of
from logsum_engine.results.largest import largest
from logsum_engine.results.text import figure as rounded

_RISING = ["#fbfcfd", "#9cc3e4", "#14578c"]
_POSITIVE = LinearSegmentedColormap.from_list("positive", _RISING).with_extremes(bad=FAINT)
_SIGNED = LinearSegmentedColormap.from_list("signed", ["#a8480a", "#f3b683", *_RISING]).with_extremes(bad=FAINT)
_MOST_NUMBERED, _MOST_NAMED = 24, 70  # columns


def correlations(result: Any, latent_class: str | None = None) -> Figure:
    matrix = result.matrix(one_of(latent_class, result.classes, "class") if result.classes else latent_class)
    return _heat_map(matrix.mask(np.eye(len(matrix), dtype=bool)), "correlation", places(2), limit=1)


def elasticities(result: Any, dimension: str | None = None, measure: str = "elasticity") -> Figure:
    style = places(2) if measure == "elasticity" else lambda value: rounded(value, 2)
    picked = result._largest(dimension)
    return _heat_map(
        picked.columns(result.matrix(measure, dimension)), measure.replace("_", " ") + picked.remark, style
    )


def moves(result: Any, scenario: str | None = None, dimension: str | None = None) -> Figure:
    scenario = one_of(scenario, result._table("moves")["scenario"], "scenario with moves")
    matrix = 100 * result.moves(scenario, dimension)
    picked = largest(matrix.sum() + matrix.sum(axis=1) - 2 * np.diag(matrix), "busiest")
    matrix = picked.columns(picked.rows(matrix))
    movers = matrix.mask(matrix.index.to_numpy()[:, None] == matrix.columns.to_numpy())
    left = movers.sum(axis=1) > 0
    return _heat_map(movers[left] if left.any() else movers, f"% of all cases{picked.remark}", places(2))


def _heat_map(matrix: pd.DataFrame, measure: str, style: Callable[[float], str], limit: float = 0) -> Figure:
    values = matrix.to_numpy(float).round(13)  # rounding error must not pass for an effect
    finite = values[np.isfinite(values)]
    limit = limit or float(np.abs(finite).max(initial=0)) or 1
    signed = finite.min(initial=0) < -1e-9
    scale = Normalize(-limit if signed else 0, limit)
    rows, columns = values.shape
    numbered = columns <= _MOST_NUMBERED and values.size <= 2_500
    longest = max((len(style(value)) for value in finite), default=1) if numbered else 0
    cell = max(min(7 / columns, 0.7), 0.06 * longest + 0.06)
    width, height = cell * columns, min(min(cell, 0.36) * rows, 40)
    slanted = width_of(matrix.columns) > cell
    left = width_of(matrix.index) + 0.15
    top = 0.8 * width_of(matrix.columns) + 0.2 if slanted else 0.3
    total = (left + width + max(1.2, 0.6 * width_of(matrix.columns)), top + max(height, 1.2) + 0.15)
    figure, axes = sheet(*total)
    mesh = axes.pcolormesh(
        np.linspace(left, left + width, columns + 1),
        np.linspace(top, top + height, rows + 1),
        np.ma.masked_invalid(values),
        cmap=_SIGNED if signed else _POSITIVE,
        norm=scale,
        edgecolors="white" if numbered else "none",
        linewidth=0.6,
        rasterized=not numbered,
    )
    xs, ys = left + cell * (np.arange(columns) + 0.5), top + height / rows * (np.arange(rows) + 0.5)
    size = 9 if numbered else 7
    for y, name in list(zip(ys, matrix.index, strict=True))[:: 1 + int(0.099 * rows / height)]:
        axes.text(left - 0.06, y, label(name), ha="right", va="center_baseline", size=size)
    slant: Any = {"rotation": 55, "rotation_mode": "anchor", "va": "center"} if slanted else {"ha": "center"}
    for x, name in list(zip(xs, matrix.columns, strict=True))[:: 1 + (columns - 1) // _MOST_NAMED]:
        axes.text(x, top - 0.07, label(name), size=size, **slant)
    for row, column in np.argwhere(np.isfinite(values) & numbered).tolist():
        value = values[row, column]
        if abs(value) > 1e-9 * limit:
            text, colour = style(value).replace("-", "\N{MINUS SIGN}"), "white" if abs(value) > 0.7 * limit else INK
            axes.text(xs[column], ys[row], text, ha="center", va="center_baseline", size=7.5, color=colour)
    key = axes.inset_axes(
        (left + width + 0.18, top + 0.05, 0.12, np.clip(height, 1.2, 2) - 0.05), transform=axes.transData
    )
    bar = figure.colorbar(mesh, cax=key)
    bar.set_label(measure.replace(", the", ",\nthe"), size=8)
    bar.ax.tick_params(labelsize=8)
    bar.ax.spines["outline"].set_visible(False)
    return figure

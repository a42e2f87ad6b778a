"""A DataFrame as rows of text, rounded for reading."""

import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from logsum_engine.report.wording import STATISTICS, column_title, one_line
from logsum_engine.results.text import figure, measure_label

Style = Callable[[float], str]


def places(count: int, sign: str = "") -> Style:
    def style(value: float) -> str:
        text = f"{value:{sign}z,.{count}f}"
        return text.lstrip("+") if not round(value, count) else text

    return style


def percent(value: float) -> str:
    return places(2)(100 * value)


def points(value: float) -> str:
    return places(2, "+")(100 * value)


def significant(value: float) -> str:
    return places(1)(value) if 1000 <= abs(value) < 1e12 else figure(value, 4)


def _probability(value: float) -> str:
    return "<0.0001" if value < 1e-4 else f"{value:.4f}"


_SHARES = ("share", "observed", "simulated", "predicted", "share_low", "share_high", "share_positive", "probability")
_STYLES: dict[str, Style] = {
    **dict.fromkeys(["t", "robust_t", "statistic", "robust_statistic", "z"], places(2)),
    **dict.fromkeys(["p_value", "p_value_on_bound", "robust_p_value"], _probability),
    **dict.fromkeys([*_SHARES, "correlation", "elasticity"], places(4)),
    **dict.fromkeys(["change", "change_low", "change_high"], places(4, "+")),
    **dict.fromkeys(["loglik", "null_loglik", "constants_loglik", "training_loglik"], places(3)),
    "df": places(0),
}
# Any other header may be a user's name, which keeps its underscores.
_OUR_COLUMNS = {
    *_STYLES,
    *("robust_se", "bootstrap_se", "lambda", "first_start", "marginal_effect", "discrete_effect"),
    *("logsum_change", "surplus_change", "total_surplus_change", "surplus_low", "surplus_high"),
    *(
        "loglik_per_case",
        "rho_squared",
        "hit_rate",
        "chosen_probability",
        "design_effect",
        "n_observations",
        "null_model",
    ),
}


@dataclass(frozen=True)
class Grid:
    header: list[str]
    rows: list[list[str]]
    numeric: list[bool]  # for each column
    left_out: int = 0  # rows


def flat(frame: pd.DataFrame) -> pd.DataFrame:
    """With one level of columns, and the index among them unless it only numbers the rows."""
    if frame.columns.nlevels > 1:
        frame = frame.set_axis([" ".join(map(str, each)).strip() for each in frame.columns], axis=1)
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        names = ["" if name is None else name for name in frame.index.names]
        frame = frame.reset_index(names=names, allow_duplicates=True)
    return frame.reset_index(drop=True)


def grid_of(frame: pd.DataFrame, style: Style | None = None, most_rows: int | None = None) -> Grid:
    """`style` serves every number. Without it, a column's name says how it is rounded."""
    left_out = 0 if most_rows is None else max(len(frame) - most_rows, 0)
    frame = flat(frame.iloc[:most_rows])
    header, columns, numeric = [], [], []
    for name, cells in frame.items():
        own = style or _STYLES.get(str(name), significant)
        header.append(one_line(name) if style or str(name) not in _OUR_COLUMNS else column_title(str(name)))
        columns.append([_cell(value, own) for value in cells])
        numeric.append(cells.dtype.kind in "iuf" or not any(isinstance(value, str) for value in cells))
    return Grid(header, [list(row) for row in zip(*columns, strict=True)], numeric, left_out)


def statistics_grid(frame: pd.DataFrame, record: Mapping[str, Any]) -> Grid:
    """For measures of fit, where the row says how a number is rounded."""
    frame = flat(frame)
    rows = []
    for key, *values in frame.itertuples(index=False, name=None):
        if all(pd.isna(value) or (key == "n_dropped" and not value) for value in values):
            continue
        label, count = STATISTICS.get(key, (one_line(key).replace("_", " ").capitalize(), None))
        label = measure_label(label, record)
        rows.append([label, *(_cell(value, significant if count is None else places(count)) for value in values)])
    return Grid(["measure", *map(one_line, frame.columns[1:])], rows, [False] + [True] * (frame.shape[1] - 1))


def _cell(value: Any, style: Style) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, numbers.Integral):
        return f"{int(value):,}"
    if isinstance(value, numbers.Real):
        number = float(value)
        return "-" if math.isnan(number) else str(number) if math.isinf(number) else style(number)
    return "-" if value is None or value is pd.NA or value is pd.NaT else one_line(value)

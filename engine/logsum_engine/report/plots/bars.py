"""Shares side by side."""

import pandas as pd
from matplotlib.figure import Figure

from logsum_engine.core.errors import LimitError
from logsum_engine.report.plots.canvas import BLUE, GREY, ORANGE, legend, name_rows, new_figure

_MOST_ROWS = 150


def refuse_too_many(count: int) -> None:
    if count > _MOST_ROWS:
        raise LimitError(f"A bar chart holds up to {_MOST_ROWS} names, not {count:,}. Plot a dimension instead.")


def share_bars(shares: pd.DataFrame) -> Figure:
    """A group of bars for each row. Of several columns, the first is what the others are held against."""
    refuse_too_many(len(shares))
    count = shares.shape[1]
    figure = new_figure(0.9 + (0.14 * count + 0.09) * len(shares), 7.5)
    axes = figure.subplots()
    rows, thickness = name_rows(axes, shares.index), 0.8 / count
    colours = {1: [BLUE], 2: [GREY, BLUE], 3: [GREY, ORANGE, BLUE]}[count]
    handles = []
    for position, ((_, values), colour) in enumerate(zip(shares.items(), colours, strict=True)):
        handles.append(axes.barh(rows - 0.4 + thickness * (position + 0.5), 100 * values, thickness, color=colour))
        axes.bar_label(handles[-1], fmt="%.1f", padding=3, size=7.5)
    legend(figure, handles, shares.columns)
    axes.margins(x=0.07)
    axes.set_xlabel("share (%)")
    return figure

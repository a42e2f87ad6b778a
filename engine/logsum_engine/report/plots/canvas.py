"""The look that all plots share. Nothing here touches pyplot or leaves matplotlib's settings changed."""

import io
import re
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from logsum_engine.core.errors import InputError, suggestion
from logsum_engine.core.notices import listing
from logsum_engine.report.wording import one_line

WIDTH = 9.0  # inches
CHARACTER = 0.072  # a generous mean width at the usual size, in inches
INK, GREY, FAINT, BLUE, ORANGE = "#1d2733", "#8793a1", "#e3e8ee", "#1f6aa5", "#d9730d"
# Okabe and Ito's colours, which colour-blind readers can tell apart, and three more.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6a51a3", "#8c613c", "#4d4d4d")

_STYLE: Any = {
    "font.size": 9,
    "text.usetex": False,
    "text.color": INK,
    "figure.facecolor": "white",
    "axes.facecolor": "white",
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.titlesize": 9.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": False,
    "grid.color": FAINT,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "legend.frameon": False,
}


class Chart(Figure):
    """A figure that a notebook shows even when pyplot was never imported."""

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        self.savefig(image := io.BytesIO(), format="png", dpi=160)
        return image.getvalue(), {"width": round(self.get_figwidth() * 96)}


def drawn(draw: Callable[[], Figure]) -> Figure:
    with matplotlib.rc_context(_STYLE):
        figure = draw()
        for text in figure.findobj(Text):
            text.set_parse_math(False)  # a name such as `$5 or $10` is no formula
    return figure


def new_figure(height: float, width: float = WIDTH) -> Figure:
    return Chart((width, height), layout="constrained")


def sheet(width: float, height: float) -> tuple[Figure, Axes]:
    """A bare surface measured in inches from the top left corner."""
    figure = Chart((width, height))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
    axes.set_axis_off()
    return figure, axes


def label(name: object, most: int = 40) -> str:
    """Cut in the middle, because long names tend to differ at their ends."""
    text = one_line(name)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-((most - 1) // 2) :]}"


def width_of(names: Iterable[object]) -> float:
    return CHARACTER * max((len(label(name)) for name in names), default=0)


def name_rows(axes: Axes, names: Iterable[object]) -> np.ndarray:
    """Lists the names down the left side, and returns their positions."""
    labels = [label(name) for name in names]
    rows = np.arange(len(labels))
    axes.set_yticks(rows, labels)
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x")
    return rows


def legend(figure: Figure, handles: Sequence[Any], names: Iterable[object], side: bool = False) -> None:
    # The blank keeps matplotlib from hiding a name that starts with an underscore.
    labels = [f" {label(name)}" for name in names]
    columns = 1 if side else max(int(figure.get_figwidth() / (width_of(labels) + 0.6)), 1)
    place: Any = "outside right upper" if side else "outside upper right"
    figure.legend(handles, labels, loc=place, ncols=columns, handletextpad=0.3)


def one_of(name: Any, known: Iterable[Any], what: str) -> Any:
    """The name if it is known, and the first where none is given."""
    known = list(dict.fromkeys(known))
    if name is None and known:
        return known[0]
    if name not in known:
        choices = f"There are {listing(known)}." if known else "The result has none."
        raise InputError(f"There is no {what} '{name}'.{suggestion(str(name), map(str, known))} {choices}")
    return name


def inline_svg(figure: Figure) -> str:
    """For use inside a page. Text stays text, so that it can be searched and the browser supplies any script."""
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "logsum", "svg.image_inline": True, "savefig.bbox": None}
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(text := io.StringIO(), format="svg", dpi=150)
    svg = text.getvalue()
    svg = re.sub(r"<metadata>.*?</metadata>|<style.*?</style>", "", svg[svg.index("<svg") :], flags=re.DOTALL)
    opening, _, rest = svg.partition(">")
    return re.sub(r' xmlns\S*"', "", opening) + ">" + re.sub(r'<g id="[^"]*"', "<g", rest)

"""Tables as LaTeX, to `\\input` in a document that loads booktabs, graphicx and longtable."""

import re
import unicodedata
from collections.abc import Sequence

from logsum_engine.report.entries import Export
from logsum_engine.report.grid import Grid, grid_of, statistics_grid
from logsum_engine.report.pages.estimation import concise
from logsum_engine.report.pages.validation import side_by_side
from logsum_engine.report.wording import one_line
from logsum_engine.results.comparison import Comparison

_PREAMBLE = "% Needs \\usepackage[T1]{fontenc} and \\usepackage{booktabs,graphicx,longtable}.\n"
_FLOAT_ROWS = 35  # a longer table runs over pages
_LINE = 85  # characters that a page's width holds
_NUMBER = re.compile(r"(\(?[-+<]?)([0-9][0-9,]*\.?[0-9]*\)?)(?:e([-+][0-9]+))?")
_GREEK = {
    unicodedata.lookup(f"GREEK SMALL LETTER {name.upper().replace('LAMBDA', 'LAMDA')}"): rf"\ensuremath{{\{name}}}"
    for name in (
        *("alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa", "lambda", "mu"),
        *("nu", "xi", "pi", "rho", "sigma", "tau", "upsilon", "phi", "chi", "psi", "omega"),
    )
}
_ESCAPES = str.maketrans(
    {
        **{character: f"\\{character}" for character in "#$%&_{}"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        '"': r"\textquotedbl{}",
        "`": r"\textasciigrave{}",
        **_GREEK,
    }
)


def escape(text: str) -> str:
    """Empty braces stop ligatures such as --, and keep the row before from taking a leading [ or * as its argument."""
    return re.sub(r"^(?=\s*[\[*])|(?<=-)(?=-)|(?<=,)(?=,)|(?<=')(?=')", "{}", one_line(text).translate(_ESCAPES))


def latex_text(exports: Sequence[Export]) -> str:
    grids = [(each.title, _grid(each)) for each in exports]
    # A longtable that shares a page with a float can run off its foot, so beside one nothing floats.
    floating = all(len(grid.rows) <= _FLOAT_ROWS for _, grid in grids)
    return "\n".join([_PREAMBLE, *(_table(title, grid, floating) for title, grid in grids)])


def _grid(export: Export) -> Grid:
    frame, result = export.frame, export.entry.result
    if export.name == "statistics":
        return statistics_grid(frame, getattr(result, "_record", {}))
    if export.name == "parameters" and isinstance(result, Comparison):
        return side_by_side(result._record)
    if export.name in ("parameters", "derived"):
        return grid_of(concise(frame))
    return grid_of(frame if export.name == "table" else frame.loc[:, ~(frame.isna() | (frame == "")).all()])


def _number(text: str) -> str:
    if not (match := _NUMBER.fullmatch(text)):
        return "--" if text == "-" else escape(text)
    power = rf" \times 10^{{{int(match[3])}}}" if match[3] else ""
    return f"${match[1]}{match[2].replace(',', '{,}')}{power}$"


def _table(caption: str, grid: Grid, floating: bool) -> str:
    widths = [max(map(len, column)) for column in zip(grid.header, *grid.rows, strict=True)]
    wrapped = 45  # characters, beyond which a column holds sentences
    columns = "".join(
        "r" if numeric else "l" if width <= wrapped else r"p{0.5\linewidth}"
        for numeric, width in zip(grid.numeric, widths, strict=True)
    )
    excess = sum(min(width, wrapped) + 2.5 for width in widths) / _LINE
    head = [r"\toprule", " & ".join(map(escape, grid.header)) + r" \\", r"\midrule"]
    body = [
        " & ".join(_number(cell) if numeric else escape(cell) for cell, numeric in zip(row, grid.numeric, strict=True))
        + r" \\"
        for row in grid.rows
    ]
    title = rf"\caption{{{escape(caption)}}}"
    if len(body) > _FLOAT_ROWS:
        size = r"\small" if excess <= 1 else r"\scriptsize" if excess <= 1.5 else r"\tiny"
        size += r"\setlength{\tabcolsep}{2pt}" if excess > 1.2 else ""
        lines = ["{" + size, rf"\begin{{longtable}}{{{columns}}}", rf"{title} \\", *head, r"\endfirsthead"]
        lines += [*head, r"\endhead", r"\bottomrule", r"\endfoot", *body, r"\end{longtable}}"]
    else:
        lines = [rf"\begin{{tabular}}{{{columns or 'l'}}}", *head, *body, r"\bottomrule", r"\end{tabular}"]
        if excess > 1:
            lines = [r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%", *lines[:-1], lines[-1] + "}"]
        if floating:
            lines = [r"\begin{table}[htbp]", r"\centering\small", title, *lines, r"\end{table}"]
        else:
            lines = [r"{\small", r"\begin{longtable}{@{}c@{}}", rf"{title} \\*", *lines, r"\end{longtable}}"]
    return "\n".join(lines) + "\n"

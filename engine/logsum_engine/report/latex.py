"""Tables as LaTeX, to `\\input` in a document that loads booktabs and longtable."""

import re
import unicodedata
from collections.abc import Sequence

from logsum_engine.report.entries import Export
from logsum_engine.report.grid import Grid, grid_of, statistics_grid
from logsum_engine.report.wording import one_line

_PREAMBLE = "% Needs \\usepackage[T1]{fontenc} and \\usepackage{booktabs,longtable}.\n"
_FLOAT_ROWS = 35  # a longer table runs over pages
_NUMBER = re.compile(r"([-+<]?)([0-9][0-9,]*\.?[0-9]*)(?:e([-+][0-9]+))?")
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
        # Braces stop ligatures such as -- and ?`, and keep `\\` from taking [ or * as its argument.
        **{character: f"{{{character}}}" for character in "-[]*,'"},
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
    return one_line(text).translate(_ESCAPES)


def latex_text(exports: Sequence[Export]) -> str:
    parts = []
    for each in exports:
        frame = each.frame.dropna(axis=1, how="all")
        grid = statistics_grid(frame) if each.name == "statistics" else grid_of(frame)
        parts.append(_table(each.title, grid))
    return "\n".join([_PREAMBLE, *parts])


def _number(text: str) -> str:
    if not (match := _NUMBER.fullmatch(text)):
        return "--" if text == "-" else escape(text)
    power = rf" \times 10^{{{int(match[3])}}}" if match[3] else ""
    return f"${match[1]}{match[2].replace(',', '{,}')}{power}$"


def _table(caption: str, grid: Grid) -> str:
    columns = "".join("r" if numeric else "l" for numeric in grid.numeric) or "l"
    if "note" in grid.header:  # sentences must wrap
        position = grid.header.index("note")
        columns = columns[:position] + r"p{0.25\linewidth}" + columns[position + 1 :]
    head = [r"\toprule", " & ".join(map(escape, grid.header)) + r" \\", r"\midrule"]
    body = [
        " & ".join(_number(cell) if numeric else escape(cell) for cell, numeric in zip(row, grid.numeric, strict=True))
        + r" \\"
        for row in grid.rows
    ]
    title = rf"\caption{{{escape(caption)}}}"
    if len(body) > _FLOAT_ROWS:
        opening = [r"{\small", rf"\begin{{longtable}}{{{columns}}}", rf"{title} \\", *head, r"\endfirsthead"]
        lines = [*opening, *head, r"\endhead", r"\bottomrule", r"\endfoot", *body, r"\end{longtable}}"]
    else:
        opening = [r"\begin{table}[htbp]", r"\centering\small", title, rf"\begin{{tabular}}{{{columns}}}"]
        lines = [*opening, *head, *body, r"\bottomrule", r"\end{tabular}", r"\end{table}"]
    return "\n".join(lines) + "\n"

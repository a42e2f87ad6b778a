"""Bars of observed and predicted shares. They are written as SVG, since loading matplotlib outlasts most fits."""

from html import escape

import pandas as pd

from logsum_engine.report.wording import one_line

_COLOURS = {"observed": "#8793a1", "before": "#d9730d", "after": "#1f6aa5"}
_BAR, _GAP, _TOP, _LONGEST, _CHARACTER = 9, 8, 28, 440, 8.4  # pixels
_MOST_CHARACTERS = 48


def share_chart(shares: pd.DataFrame) -> str:
    names = [one_line(each)[:_MOST_CHARACTERS] for each in shares.index]
    left, step = round(_CHARACTER * max(map(len, names))) + 14, len(_COLOURS) * _BAR + _GAP
    width, height, unit = left + _LONGEST + 50, _TOP + step * len(names), _LONGEST / shares.to_numpy().max()
    shapes = []
    for position, (kind, colour) in enumerate(_COLOURS.items()):
        x, words = left + 130 * position, kind if kind == "observed" else f"predicted {kind}"
        shapes.append(
            f'<rect x="{x}" y="4" width="11" height="11" fill="{colour}"/><text x="{x + 16}" y="14">{words}</text>'
        )
        for row, share in enumerate(shares[kind].fillna(0)):
            y = _TOP + step * row + _BAR * position
            shapes.append(
                f'<rect x="{left}" y="{y}" width="{unit * share:.1f}" height="{_BAR - 1}" fill="{colour}"/>'
                f'<text x="{left + unit * share + 4:.1f}" y="{y + 7.5}" font-size="9.5">{100 * share:.1f}</text>'
            )
    shapes += [
        f'<text x="{left - 8}" y="{_TOP + step * row + 17}" text-anchor="end">{escape(name)}</text>'
        for row, name in enumerate(names)
    ]
    return f'<svg viewBox="0 0 {width} {height}" width="{width}" font-size="12" fill="#1d2733">{"".join(shapes)}</svg>'

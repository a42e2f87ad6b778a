"""The nesting diagram: a tree where that can be read, and otherwise a grid with a row for each nest."""

from collections import Counter
from collections.abc import Iterator
from statistics import fmean
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch

from logsum_engine.core.errors import LimitError
from logsum_engine.report.network import FittedNest, Network, network_of
from logsum_engine.report.plots.canvas import BLUE, CHARACTER, FAINT, GREY, INK, PALETTE, label, sheet, width_of

Member = int | str
Point = tuple[float, float]

_ROW = 0.3  # inches
_GAP = 0.8  # between the tree's columns
_MOST_CROSSINGS = 8
_MOST_LEVELS = 4
_MOST_ROWS, _MOST_COLUMNS = 300, 80


def nesting(result: Any) -> Figure:
    network = network_of(result._record)
    assert network is not None
    for order in _orders(network) if len(network.nests) + len(network.alternatives) <= _MOST_ROWS else ():
        if (tree := _Tree(network, order)).is_readable():
            return tree.draw()
    return _grid(network)


def _orders(network: Network) -> Iterator[list[int]]:
    """The alternatives as the nests list them, and then with each shared one between its nests."""
    position = {node: place for place, (node, _) in enumerate(_descend(network))}
    listed = [node for node in position if isinstance(node, int)]
    yield listed
    yield sorted(listed, key=lambda each: fmean(position[nest.name] for nest in network.nests if each in nest.members))


def _lambda(nest: FittedNest) -> str:
    return "λ varies" if nest.lambda_ is None else f"λ = {nest.lambda_:.3f}"


def _allocation(share: float | None) -> str:
    return "varies" if share is None else f"{share:.2f}"


def _descend(network: Network) -> Iterator[tuple[Member, int]]:
    """Each node once, depth first from the root, with its depth."""
    nests, seen = {nest.name: nest for nest in network.nests}, set()
    stack: list[tuple[Member, int]] = [(network.nests[-1].name, 0)]
    while stack:
        node, depth = stack.pop()
        if node not in seen:
            seen.add(node)
            yield node, depth
            stack += [(member, depth + 1) for member in reversed(nests[node].members)] if isinstance(node, str) else []


class _Tree:
    """The root at the left, an alternative to a row at the right, and each nest level with its members."""

    def __init__(self, network: Network, order: list[int]) -> None:
        self._network = network
        self._row: dict[Member, float] = {node: float(row) for row, node in enumerate(order)}
        self._level: dict[Member, int] = dict.fromkeys(order, 0)
        for nest in network.nests:
            self._level[nest.name] = 1 + max(self._level[member] for member in nest.members)
            rows = [self._row[member] for member in nest.members]
            self._row[nest.name] = (min(rows) + max(rows)) / 2
        self._levels = self._level[network.nests[-1].name]
        self._edges = [(nest.name, member, share) for nest in network.nests for member, share in nest.members.items()]

    def is_readable(self) -> bool:
        if self._levels > _MOST_LEVELS or len(self._edges) > 3 * _MOST_ROWS:
            return False
        crossings = 0
        for level in range(1, self._levels + 1):
            rows = sorted(self._row[node] for node, own in self._level.items() if own == level)
            spanning = [(a, b) for a, b, _ in self._edges if self._level[a] >= level > self._level[b]]
            # A long edge runs level with its member, so it is the nests on that row that it would pass through.
            passing = [self._row[b] for a, b in spanning if self._level[a] > level]
            if any(np.diff(rows) < 0.9) or any(abs(row - other) < 0.45 for row in passing for other in rows):
                return False
            left = np.array([self._row[a if self._level[a] == level else b] for a, b in spanning])
            right = np.array([self._row[b] for _, b in spanning])
            crossings += int(((left[:, None] < left) & (right[:, None] > right)).sum())
        return crossings <= _MOST_CROSSINGS

    def draw(self) -> Figure:
        network = self._network
        captions: dict[Member, str] = {index: label(name) for index, name in enumerate(network.alternatives)}
        captions |= {nest.name: f"{label(nest.name, 30)}   {_lambda(nest)}" for nest in network.nests[:-1]}
        captions[network.nests[-1].name] = "root"
        spans, right = {}, 0.1 - _GAP
        for level in range(self._levels, -1, -1):
            longest = max(len(text) for node, text in captions.items() if self._level[node] == level)
            spans[level] = (right + _GAP, right := right + _GAP + CHARACTER * longest + 0.2)
        shares = {share for _, _, share in self._edges} - {1.0}
        footnote = f"Dashed: allocation {_allocation(next(iter(shares)))}" if len(shares) == 1 else ""
        height = _ROW * len(network.alternatives) + (0.4 if footnote else 0.1)
        figure, axes = sheet(right + 0.1, height)
        axes.text(right, height - 0.1, footnote, ha="right", size=8)

        def y(node: Member) -> float:
            return 0.05 + _ROW * (self._row[node] + 0.5)

        lines = []
        for nest, member, share in self._edges:
            start = spans[self._level[nest]][1]
            lines.append(
                [*_curve((start, y(nest)), (start + _GAP, y(member))), (spans[self._level[member]][0], y(member))]
            )
            if share != 1 and not footnote:
                backing = {"fc": "white", "ec": "none", "pad": 0.5}
                axes.text(*lines[-1][9], _allocation(share), ha="center", va="center", size=7.5, bbox=backing)
        dashes = ["solid" if share == 1 else (0, (3, 1.5)) for _, _, share in self._edges]
        axes.add_collection(LineCollection(lines, colors=GREY, linewidths=1.1, linestyles=dashes, zorder=1))
        for node, text in captions.items():
            _box(axes, spans[self._level[node]], y(node), text, isinstance(node, str))
        return figure


def _curve(start: Point, end: Point) -> list[Point]:
    steps = np.linspace(0, 1, 17)
    eased = steps**2 * (3 - 2 * steps)
    return list(zip(start[0] + (end[0] - start[0]) * steps, start[1] + (end[1] - start[1]) * eased, strict=True))


def _box(axes: Axes, span: Point, y: float, text: str, is_nest: bool) -> None:
    left, right = span
    face, edge = ("#e4eff8", BLUE) if is_nest else ("white", GREY)
    corner = "round,pad=0,rounding_size=0.05"
    axes.add_artist(FancyBboxPatch((left, y - 0.11), right - left, 0.22, corner, fc=face, ec=edge, lw=0.8, zorder=2))
    axes.text((left + right) / 2, y, text, ha="center", va="center_baseline")


def _grid(network: Network) -> Figure:
    """Nests are indented under their parent. A nest that has several parents also gets a column."""
    nests = {nest.name: nest for nest in network.nests}
    rows = [(nests[node], depth) for node, depth in _descend(network) if isinstance(node, str)]
    links = [(member, share) for nest in network.nests for member, share in nest.members.items()]
    parents = Counter(member for member, _ in links)
    shared = [member for member, share in links if isinstance(member, str) and (parents[member] > 1 or share != 1)]
    columns: list[Member] = [*range(len(network.alternatives)), *dict.fromkeys(shared)]
    if len(rows) > _MOST_ROWS or len(columns) > _MOST_COLUMNS:
        raise LimitError(
            f"The diagram holds up to {_MOST_ROWS} nests and {_MOST_COLUMNS} alternatives, and this model has "
            f"{len(rows) - 1:,} and {len(network.alternatives):,}. See the report's table of nests."
        )
    names = [network.name_of(member) for member in columns]
    left = max(0.2 * depth + width_of([nest.name or "root"]) for nest, depth in rows) + 1.15
    top, step = 0.25 + 0.8 * width_of(names), 0.31
    figure, axes = sheet(max(left + step * len(columns) + 0.6 * width_of(names), 4.6), top + _ROW * len(rows) + 0.35)
    x = {member: left + step * (position + 0.5) for position, member in enumerate(columns)}
    bottom = top + _ROW * len(rows)
    axes.vlines(list(x.values()), top, bottom, color=FAINT, lw=0.8)
    for position, name in zip(x.values(), names, strict=True):
        axes.text(position, top - 0.05, label(name), rotation=55, rotation_mode="anchor", va="center")
    axes.text(0.1, bottom + 0.25, "A ring is a member of the row's nest, with its allocation (?: varies).", size=8)
    last_at_depth: dict[int, float] = {}
    for row, (nest, depth) in enumerate(rows):
        y = last_at_depth[depth] = top + _ROW * (row + 0.5)
        indent = 0.1 + 0.2 * depth
        axes.text(indent, y, label(nest.name or "root"), va="center_baseline")
        if depth:
            axes.text(left - 0.12, y, _lambda(nest), ha="right", va="center_baseline")
            axes.plot([indent - 0.15] * 2 + [indent - 0.04], [last_at_depth[depth - 1] + 0.1, y, y], color=GREY, lw=0.8)
        held = {x[member]: share for member, share in nest.members.items() if member in x}
        colour = PALETTE[(row - 1) % 4] if depth else INK
        if held:
            axes.plot(sorted(held), [y] * len(held), "o-", color=colour, lw=1.5, ms=17, mfc="white", mew=1.3)
        for position, share in held.items():
            text = "?" if share is None else f"{share:.2f}".rstrip("0").rstrip(".").removeprefix("0") or "0"
            axes.text(position, y, text, ha="center", va="center_baseline", size=7)
    return figure

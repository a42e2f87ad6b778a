"""A model whose names are resolved: graphs over columns, parameters and draws."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from logsum_engine.core.notices import Notice
from logsum_engine.expressions.calculus import degrees
from logsum_engine.expressions.graph import COMPARISONS, LOGICAL, ZERO, Node, Uses, leaf, leaves, make, walk
from logsum_engine.model.equations import Equations, Nest, Role
from logsum_engine.model.spec import Draws, ModelSpec, Zones


@dataclass(frozen=True)
class Parameter:
    """A fixed parameter has both bounds at its value."""

    name: str
    role: Role
    start: float
    lower: float
    upper: float
    start_given: bool

    @property
    def fixed(self) -> bool:
        return self.lower == self.upper


@dataclass(frozen=True)
class Constraint:
    """`sum(coefficient * parameter) <= limit`."""

    coefficients: dict[str, float]
    limit: float
    text: str


@dataclass(frozen=True)
class RandomTerm:
    """`value` holds the leaf `draw` of this term's index: standard normal, or uniform or triangular on (-1, 1)."""

    name: str
    distribution: str
    value: Node
    mean: Node
    deviation: Node
    loadings: tuple[Node, ...]
    per_case: bool = False


@dataclass(frozen=True)
class Sampled:
    """How each case's zones are drawn."""

    count: int
    weight: Node
    seed: int


@dataclass(frozen=True)
class Layout:
    """Where the data say what. All of these are free of parameters."""

    choice: tuple[Node, ...]  # one, or one for each dimension or flag
    alternative: tuple[Node, ...]
    case: Node | None
    filter: Node | None
    weight: Node | None
    panel: Node | None
    cluster: Node | None
    observed: bool  # False where the model only predicts, and reads no choice or other outcome
    sampled: Sampled | None = None

    @property
    def nodes(self) -> list[Node]:
        drawn_by = self.sampled.weight if self.sampled else None
        optional = (self.case, self.filter, self.weight, self.panel, self.cluster, drawn_by)
        return [*self.choice, *self.alternative, *(node for node in optional if node is not None)]


@dataclass(frozen=True)
class Model:
    spec: ModelSpec
    layout: Layout
    outcomes: tuple[Equations, ...]  # the top-level one first
    random: tuple[RandomTerm, ...]
    draws: Draws
    membership: tuple[Node, ...]  # a utility for each latent class
    derived: dict[str, Node]
    parameters: tuple[Parameter, ...] = ()
    constraints: tuple[Constraint, ...] = ()
    class_siblings: tuple[tuple[str, ...], ...] = ()  # parameters that `{class}` tells apart, in class order
    notices: tuple[Notice, ...] = ()
    focus: int | None = None  # the position of the one outcome that is compiled, if not all are
    tilt: Node = ZERO  # added to the log-weight of each draw and class: its scores are posterior means

    @property
    def top(self) -> Equations:
        """The top-level outcome, which the following properties are short for."""
        return self.outcomes[0]

    @property
    def alternatives(self) -> tuple[str, ...]:
        return self.top.labels

    @property
    def utilities(self) -> tuple[Node, ...]:
        """Its indices, which are utilities if `top.has_utilities`."""
        return self.top.indices

    @property
    def available(self) -> tuple[Node, ...]:
        return self.top.available

    @property
    def scale(self) -> Node:
        return self.top.scale

    @property
    def nests(self) -> tuple[Nest, ...]:
        return self.top.nests

    @property
    def zones(self) -> Zones | None:
        return self.top.zones

    def with_top(self, **changes: Any) -> "Model":
        return replace(self, outcomes=(replace(self.top, **changes), *self.outcomes[1:]))

    def mapped(self, change: Callable[[Node], Node]) -> "Model":
        """With every expression of the outcomes and of class membership changed."""
        outcomes = tuple(each.mapped(change) for each in self.outcomes)
        return replace(self, outcomes=outcomes, membership=tuple(map(change, self.membership)))

    def for_prediction(self, focus: int = 0) -> "Model":
        return replace(self, layout=replace(self.layout, choice=(), observed=False, sampled=None), focus=focus)

    @property
    def indices(self) -> list[Node]:
        """Of all outcomes."""
        return [node for each in self.outcomes for node in each.indices]

    @property
    def predicted(self) -> list[str]:
        """The names of what is predicted for each case: the alternatives, and then the other outcomes' columns."""
        return [name for each in self.outcomes for name in each.columns]

    @property
    def further(self) -> list[Node]:
        """The expressions of the outcomes under `outcomes`."""
        return [node for each in self.outcomes[1:] for node in each.expressions]

    @cached_property
    def expressions(self) -> tuple[Node, ...]:
        """All that may hold parameters."""
        return tuple(dict.fromkeys([*self.utilities, *self.structure, *self.further]))

    @property
    def classes(self) -> tuple[str, ...]:
        return tuple(self.spec.classes)

    @property
    def parameter_names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @cached_property
    def sibling_positions(self) -> list[list[int]]:
        """[set of siblings, class]."""
        position = {name: index for index, name in enumerate(self.parameter_names)}
        return [[position[name] for name in names] for names in self.class_siblings]

    @cached_property
    def _degrees(self) -> dict[Node, int]:
        return degrees(self.expressions, {each.name for each in self.parameters if each.fixed})

    @property
    def has_linear_utilities(self) -> bool:
        """In the free parameters."""
        return all(self._degrees[each] <= 1 for each in self.indices)

    @property
    def is_linear(self) -> bool:
        """Whether the scaled indices are linear in the free parameters, and nothing else depends on those."""
        degree = self._degrees
        return not any(degree[each] for each in self.membership) and all(
            degree[each.scale] + max((degree[node] for node in each.indices), default=0) <= 1
            and not any(degree[node] for node in each.nesting[1:])
            and all(degree[node] <= each.has_linear_auxiliary for node in each.auxiliary.values())
            for each in self.outcomes
        )

    @property
    def draw_order(self) -> list[int]:
        """The random terms' positions, in the order in which they take the dimensions of the draws."""
        positions = range(len(self.random))
        names = [term.name if self.draws.order == "name" else "" for term in self.random]
        return sorted(positions, key=lambda each: (self.random[each].per_case, names[each]))

    @property
    def is_panel_mixture(self) -> bool:
        """Whether the unit of the likelihood is a person."""
        return self.is_mixture and self.has_choices and self.layout.panel is not None

    @property
    def is_long(self) -> bool:
        return self.layout.case is not None

    @property
    def is_mixture(self) -> bool:
        return bool(self.random or self.membership)

    @property
    def has_choices(self) -> bool:
        return self.layout.observed

    @property
    def structure(self) -> list[Node]:
        """All that shapes the top-level outcome besides utilities and availability."""
        return [*self.top.nesting, *self.membership, *self.top.auxiliary.values()]

    @cached_property
    def roots(self) -> tuple[Node, ...]:
        """Every expression that may read data."""
        read = [node for each in self.outcomes for node in (*each.available, *each.observed, each.when)]
        return tuple(dict.fromkeys([*self.layout.nodes, *read, *self.expressions]))

    @cached_property
    def columns(self) -> tuple[str, ...]:
        """The columns of the data that the model reads."""
        return tuple(leaves(self.roots, "column"))

    def quantity_of(self, column: str) -> Node:
        """The column as a number: in hours where the model reads it as a clock time."""
        cells = leaf("column", column)
        clock = make("hours", cells)
        return clock if clock in walk(self.roots) else cells

    @cached_property
    def has_kinks(self) -> bool:
        """Whether the log-likelihood may have corners, as under `max` of a parameter."""
        return bool(self.corners)

    @cached_property
    def corners(self) -> list[Node]:
        cornered = ("abs", "min", "max", "floor", *COMPARISONS, *LOGICAL)
        nodes = walk(self.expressions)
        return [node for node in nodes if node.op in cornered and node.uses & Uses.PARAMETERS]

"""One outcome of a model, as expressions. `outcomes/` adds what each kind does with data."""

import enum
import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import numpy as np

from logsum_engine.expressions.graph import ONE, Node
from logsum_engine.model.spec import OutcomeSpec, Zones


class Role(enum.StrEnum):
    COEFFICIENT = "coefficient"
    LAMBDA = "lambda"
    ALLOCATION = "allocation"
    DEVIATION = "deviation"
    CORRELATION = "correlation"


@dataclass(frozen=True)
class Default:
    """The start and range of a parameter for which the model file gives none."""

    role: Role = Role.COEFFICIENT
    start: float = 0.0
    lower: float = -math.inf
    upper: float = math.inf


@dataclass(frozen=True)
class Member:
    node: int  # alternatives come first, then the nests in order
    allocation: Node


@dataclass(frozen=True)
class Nest:
    name: str
    lambda_: Node
    members: tuple[Member, ...]
    extra_scale: Node | None = None


@dataclass(frozen=True)
class Equations:
    spec: OutcomeSpec
    indices: tuple[Node, ...] = ()  # what coefficients enter: utilities, latent indices or a mean
    available: tuple[Node, ...] = ()  # of each alternative
    scale: Node = ONE
    nests: tuple[Nest, ...] = ()  # members before their nests, the root last
    auxiliary: dict[str, Node] = field(default_factory=dict)  # the rest, by what messages call it
    observed: tuple[Node, ...] = ()  # what is read of the data besides `Layout.choice`; nothing in prediction
    when: Node = ONE  # the outcome counts only where this is not 0

    # Whether each alternative has an index, its utility, so that only differences between indices count.
    has_utilities: ClassVar[bool] = False
    # Whether the likelihood takes its auxiliary expressions as it takes indices, so that linear ones do no harm.
    has_linear_auxiliary: ClassVar[bool] = False

    @property
    def name(self) -> str:
        """Empty for the model's top-level outcome."""
        return self.spec.name

    @property
    def zones(self) -> Zones | None:
        """Where its alternatives are zones that share their expressions, which then hold the leaf ZONE_ROW."""
        return None

    @property
    def labels(self) -> tuple[str, ...]:
        """Of its alternatives or levels."""
        return self.spec.choice_set.names

    @property
    def index_names(self) -> tuple[str, ...]:
        return self.labels if self.has_utilities else self.spec.choice_set.flags or (self.name,)[: len(self.indices)]

    @property
    def index_noun(self) -> str:
        return "utility" if self.has_utilities else "index"

    @property
    def observed_names(self) -> tuple[Node, ...]:
        """Those of `observed` that name an alternative or a level, and are not read as numbers."""
        return ()

    @property
    def scales(self) -> dict[str, Node]:
        """All that multiplies its utilities, and must be positive, by what messages call it."""
        return {f"the scale of '{self.name}'" if self.name else "the scale": self.scale}

    @property
    def nesting(self) -> list[Node]:
        """The scale, the lambdas and the allocations."""
        allocations = [member.allocation for nest in self.nests for member in nest.members]
        return [self.scale, *(nest.lambda_ for nest in self.nests), *allocations]

    @property
    def expressions(self) -> list[Node]:
        """All that may hold parameters."""
        return [*self.indices, *self.nesting, *self.auxiliary.values()]

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of what is predicted for each case."""
        return tuple(f"{self.name}.{each}" for each in self.labels) if self.name else self.labels

    @property
    def nests_overlap(self) -> bool:
        members = [member.node for nest in self.nests for member in nest.members]
        return len(set(members)) < len(members)

    def mapped(self, change: Callable[[Node], Node]) -> Self:
        """With every expression changed that may hold parameters."""
        change = functools.cache(change)
        nests = tuple(
            replace(
                nest,
                lambda_=change(nest.lambda_),
                members=tuple(Member(each.node, change(each.allocation)) for each in nest.members),
            )
            for nest in self.nests
        )
        auxiliary = {name: change(node) for name, node in self.auxiliary.items()}
        indices, scale = tuple(map(change, self.indices)), change(self.scale)
        return replace(self, indices=indices, scale=scale, nests=nests, auxiliary=auxiliary)


def sharing(nodes: Sequence[Node]) -> dict[Node, np.ndarray]:
    """The positions at which each expression stands."""
    positions: dict[Node, list[int]] = {}
    for position, node in enumerate(nodes):
        positions.setdefault(node, []).append(position)
    return {node: np.array(own) for node, own in positions.items()}

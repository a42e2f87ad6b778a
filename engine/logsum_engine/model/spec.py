"""A model file as checked, typed values. Its names are resolved later, against a data set."""

from dataclasses import dataclass, field
from typing import Any

from logsum_engine.expressions.document import Place
from logsum_engine.expressions.syntax import Expression
from logsum_engine.model.inputs import Field, InputSpec

# A filter that was written for the fit, such as `choice != 0`, often does not suit the data of a forecast.
ANOTHER_FILTER = "To predict without it, give another filter (--filter), or an empty one to keep every row"

Placeholders = tuple[tuple[str, str], ...]
QUADRATURE = "quadrature"  # the type of draws that are nodes with weights, `count` for each random term


def code_key(placeholder: str) -> str:
    """The key among `Placeholders` of the code that a placeholder stands for, alone inside brackets."""
    return f"[{placeholder}]"


@dataclass(frozen=True)
class Alternative:
    name: str
    levels: Placeholders = ()  # (dimension, level)
    codes: Placeholders = ()  # by `code_key`, where they differ from the names

    @property
    def slug(self) -> str:
        return self.name.replace(".", "_")

    @property
    def placeholders(self) -> Placeholders:
        return (("alt", self.slug), *self.levels)

    @property
    def meanings(self) -> Placeholders:
        """All that a placeholder can stand for in its expressions."""
        return (*self.placeholders, *self.codes)


@dataclass(frozen=True)
class Zones:
    """The rows of a table as alternatives, alone or crossed with other dimensions.

    An option is one combination of the other dimensions' levels, such as a mode and a period.
    """

    key: Field
    dimension: str  # or "alt", where there is no other
    count: int
    options: int = 1
    stride: int = 1  # the alternatives from one zone to the next, in one option

    def row_of(self, alternatives: Any) -> Any:
        return alternatives // self.stride % self.count

    def option_of(self, alternatives: Any) -> Any:
        return alternatives // (self.stride * self.count) * self.stride + alternatives % self.stride

    def alternative(self, rows: Any, option: Any) -> Any:
        return (option // self.stride * self.count + rows) * self.stride + option % self.stride


@dataclass(frozen=True)
class ChoiceSet:
    """`dimensions` and `codes` map each name to the code that the data hold for it, if any."""

    alternatives: tuple[Alternative, ...]
    dimensions: dict[str, dict[str, str | None]] = field(default_factory=dict)
    codes: dict[str, str | None] = field(default_factory=dict)
    flags: tuple[str, ...] = ()  # 0/1 variables, if the alternatives are their combinations in binary order
    zones: Zones | None = None
    names: tuple[str, ...] = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "names", tuple(alternative.name for alternative in self.alternatives))


@dataclass(frozen=True)
class DataSpec:
    """`choice` and `alternative` hold one expression, or one for each dimension."""

    place: Place
    choice: tuple[Expression, ...] = ()
    ranking: tuple[tuple[Expression, ...], ...] = ()  # each rank is as `choice`
    rank: Expression | None = None
    worst: tuple[Expression, ...] = ()
    counts: Expression | None = None
    alternative: tuple[Expression, ...] = ()
    case: Expression | None = None
    filter: Expression | None = None
    weight: Expression | None = None
    panel: Expression | None = None
    cluster: Expression | None = None
    frequency_weights: bool = False
    drop_invalid: bool = False

    @property
    def response(self) -> str:
        """The key that says what is observed of the top-level choice."""
        given = {"ranking": self.ranking, "rank": self.rank, "worst": self.worst, "counts": self.counts}
        return next((key for key, value in given.items() if value), "choice")


@dataclass(frozen=True)
class Declaration:
    """An entry of `parameters`: a name or a glob."""

    pattern: str
    place: Place
    start: float | None = None
    lower: float | None = None
    upper: float | None = None
    fixed: bool = False


@dataclass(frozen=True)
class Selection:
    alternatives: tuple[int, ...]
    expression: Expression


@dataclass(frozen=True)
class MemberSpec:
    target: int | str  # an alternative's index or a nest's name
    allocation: Expression | float = 1.0


@dataclass(frozen=True)
class NestSpec:
    name: str
    place: Place
    members: tuple[MemberSpec, ...]
    lambda_: Expression | None = None
    extra_scale: Expression | None = None
    placeholders: Placeholders = ()


@dataclass(frozen=True)
class RandomSpec:
    distribution: str
    mean: Expression | None
    deviation: Expression
    sign: float
    loadings: dict[str, Expression]
    per_case: bool = False  # drawn anew for each of a person's cases


@dataclass(frozen=True)
class Draws:
    count: int = 500
    type: str = "sobol"
    seed: int = 0
    order: str = "name"  # in which the random terms take the draws' dimensions; or "position", that of the file
    case_count: int = 32  # of the terms that are drawn for each case, under each of the person's draws


@dataclass(frozen=True)
class Sampling:
    count: int
    weight: Expression | None
    seed: int
    place: Place


@dataclass(frozen=True, kw_only=True)
class OutcomeSpec:
    """What the outcomes of every kind have in a model file. Each kind adds its own."""

    name: str  # empty for the top-level outcome
    kind: str
    place: Place
    choice_set: ChoiceSet = ChoiceSet(())
    base: int | None = None  # the alternative without a constant
    constants: tuple[str, ...] = ()  # parameters that the outcome declares for itself
    nests: tuple[NestSpec, ...] = ()  # members before their nests, the root last
    generated_nests: bool = False
    scale: Expression | None = None
    when: Expression | None = None
    per_person: bool = False


@dataclass(frozen=True)
class ModelSpec:
    text: str
    name: str
    place: Place
    data: DataSpec
    outcomes: tuple[OutcomeSpec, ...]  # the top-level one first
    variables: dict[str, Expression]  # `periods` come first
    parameters: tuple[Declaration, ...]
    random: dict[str, RandomSpec]
    draws: Draws
    classes: dict[str, Expression]
    derived: dict[str, Expression]
    constraints: tuple[Expression, ...]
    inputs: dict[str, InputSpec] = field(default_factory=dict)

    @property
    def top(self) -> OutcomeSpec:
        """The outcome that the model's own keys describe, and that `data.choice` observes."""
        return self.outcomes[0]

    @property
    def choice_set(self) -> ChoiceSet:
        return self.top.choice_set

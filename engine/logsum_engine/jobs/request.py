"""What a job is asked to do. Plain values only: these classes are stored as JSON and mirrored in the proto."""

from dataclasses import dataclass, field
from typing import ClassVar

from logsum_engine.core.notices import Notice


class Task:
    """A kind of job is a frozen dataclass of its options that inherits from this.

    Its `name` is that of its module in `jobs/plans/`, and of its field in the proto's `JobRequest`.
    """

    name: ClassVar[str]

    def __init_subclass__(cls, name: str) -> None:
        cls.name = name


@dataclass(frozen=True)
class Categories:
    """The values that a column took in a fit's cases."""

    column: str
    labels: tuple[str, ...]


@dataclass(frozen=True)
class Origin:
    """What the fit that gave some values was made from, so that a later job can tell where it departs from that."""

    model: str = ""  # the text of its model file
    warnings: tuple[Notice, ...] = ()
    categories: tuple[Categories, ...] = ()
    never_available: tuple[str, ...] = ()  # alternatives that none of its cases had
    draws_by_position: bool = False  # its random terms took their draws in the file's order, and not by name
    pi: str = ""  # how it read that name: "column" or "constant"; empty where it did not, or did not say


@dataclass(frozen=True)
class Values:
    """Parameter values. The covariance and each replicate follow the order of `names`."""

    names: tuple[str, ...]
    values: tuple[float, ...]
    covariance: tuple[tuple[float, ...], ...] = ()
    replicates: tuple[tuple[float, ...], ...] = ()
    not_converged: bool = False  # of the fit that gave them
    undetermined: tuple[str, ...] = ()  # neither held nor given an error by that fit
    origin: Origin | None = None  # None for bare numbers


@dataclass(frozen=True)
class Resampling:
    replicates: int
    parametric: bool = False
    strata: str | None = None


@dataclass(frozen=True)
class Estimate(Task, name="estimate"):
    starts: int | None = None  # None: the default search
    bootstrap: Resampling | None = None
    hold_unidentified: bool = False


@dataclass(frozen=True)
class Bootstrap(Task, name="bootstrap"):
    """Bootstraps a finished fit, or extends its bootstrap to `resampling.replicates` in all."""

    result_json: str
    resampling: Resampling


@dataclass(frozen=True)
class CrossValidate(Task, name="cross_validate"):
    folds: int = 5


@dataclass(frozen=True)
class Profile(Task, name="profile"):
    """Adds profile-likelihood intervals to a finished fit."""

    result_json: str
    names: tuple[str, ...] = ()  # parameters and derived values; none: all that are not fixed
    level: float = 0.95


@dataclass(frozen=True)
class HausmanMcFadden(Task, name="hausman_mcfadden"):
    """Tests a finished logit for independence from irrelevant alternatives."""

    result_json: str
    without: tuple[str, ...] = ()  # for each test, a selector of what it leaves out; none: each alternative in turn


@dataclass(frozen=True)
class Score(Task, name="score"):
    """Sets predictions against the observed choices."""

    values: Values
    filter: str | None = None
    segments: tuple[str, ...] = ()
    districts: str | None = None  # the column of the zones' table to total them by, here and below


@dataclass(frozen=True)
class Check(Task, name="check"):
    """Everything that needs no fit."""


@dataclass(frozen=True)
class Predict(Task, name="predict"):
    values: Values
    filter: str | None = None


@dataclass(frozen=True)
class Sample(Task, name="sample"):
    """Draws a choice for every case."""

    values: Values
    filter: str | None = None


@dataclass(frozen=True)
class Posterior(Task, name="posterior"):
    """Each person's posterior means of the random terms, and posterior class probabilities."""

    values: Values


@dataclass(frozen=True)
class Simulate(Task, name="simulate"):
    values: Values
    scenarios: str  # the text of a scenario file
    filter: str | None = None
    segments: tuple[str, ...] = ()
    monte_carlo: int = 0  # simulated choices for each case; 0 is enumeration alone
    intervals: str | None = None  # "covariance" or "bootstrap"
    interval_draws: int = 200
    money: str | None = None  # the marginal utility of money, as an expression
    per_case: bool = False
    districts: str | None = None
    origin: str | None = None  # the zone that each case starts from, as an expression
    length: str | None = None  # of a trip to each zone, as an expression or a skim's name
    matrices: bool = False  # of the trips from each origin to each zone


@dataclass(frozen=True)
class Elasticities(Task, name="elasticities"):
    values: Values
    columns: tuple[str, ...]
    filter: str | None = None
    per_case: bool = False
    intervals: str | None = None  # "covariance" or "bootstrap"
    interval_draws: int = 200
    districts: str | None = None


@dataclass(frozen=True)
class Correlations(Task, name="correlations"):
    """Implied error correlations, and the distribution of scales over the sample."""

    values: Values
    filter: str | None = None


@dataclass(frozen=True)
class GroupTargets:
    """Target shares within one group of a segment."""

    group: str
    targets: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Calibrate(Task, name="calibrate"):
    values: Values
    targets: dict[str, float] = field(default_factory=dict)
    filter: str | None = None
    constants: tuple[str, ...] = ()  # the parameters to move; none: the model's constants
    segment: str | None = None  # a column or expression, whose groups have `group_targets` in place of `targets`
    group_targets: tuple[GroupTargets, ...] = ()


@dataclass(frozen=True)
class JobRequest:
    model: str  # the text of a model file
    task: Task
    seed: int = 0
    model_label: str = "model"  # what messages call the model file

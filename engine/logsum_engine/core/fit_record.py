"""The keys of a fit's record, as it is stored and as --json prints it. None is a figure that cannot be computed."""

from typing import Any, Literal, NotRequired, TypeAlias, TypedDict

Matrix: TypeAlias = list[list[float | None]]  # in the order of `parameters`
EQUAL_SHARES = "equal shares"  # the null model of a record that names none


class EstimateRecord(TypedDict):
    value: float | None
    se: float | None
    robust_se: float | None
    bootstrap_se: float | None


class ParameterRecord(EstimateRecord):
    role: str
    status: Literal["estimated", "fixed", "at_bound", "unidentified"]


HoldCause: TypeAlias = Literal["no_effect", "collinear", "separated", "runaway", "flat"]
# Of a parameter that the data could not settle. Its status is "fixed", and `with` names those that it would move with.
HoldRecord = TypedDict("HoldRecord", {"value": float, "cause": HoldCause, "reason": str, "with": list[str]})


class NoticeRecord(TypedDict):
    code: str
    message: str
    parameters: list[str]


class OptimumRecord(TypedDict):
    loglik: float | None
    starts: int
    first_start: int


class MultistartRecord(TypedDict):
    starts: int
    converged: int
    reached_best: int
    reported_start: int
    optima: list[OptimumRecord]  # best first


class BootstrapRecord(TypedDict):
    replicates: int
    usable: int
    failed: int
    on_bound: int
    failures: dict[str, int]
    method: str
    strata: str | None
    seed: int
    parameters: dict[str, dict[str, float | None]]  # each one's se, bias, lower, upper and on_bound
    derived: dict[str, dict[str, float | None]]


class ProfileRecord(TypedDict):
    level: float
    intervals: dict[str, dict[str, Any]]  # each as `Interval` stores it, with its `design_effect`


class OutcomeRecord(TypedDict):
    """Of one outcome alone."""

    type: str
    n_observations: int  # the cases, or people, in which it counts
    loglik: float | None
    null_model: str
    null_loglik: float | None
    constants_loglik: float | None
    rho_squared: float | None
    probit: NotRequired[dict[str, Any]]


class FitRecord(TypedDict):
    """Keys that only some fits or releases have are not required. A kind of outcome may add sections of its own."""

    format: int
    kind: Literal["estimation"]
    version: str
    name: str
    model: str  # the text of the model file
    seed: int
    converged: bool
    warnings: list[NoticeRecord]

    n_observations: int
    n_people: int | None
    n_clusters: int | None
    n_dropped: int
    sum_weights: float
    weight_type: Literal["frequency", "sampling"] | None
    alternatives: dict[str, dict[str, int]]  # in how many cases each is available, and chosen
    categories: NotRequired[dict[str, list[str]]]
    pi: NotRequired[str]  # whether the model read that name as a "column" or as the "constant"
    data_hash: str
    inputs: NotRequired[dict[str, str]]  # the SHA-256 of each, by name
    sample_fingerprint: dict[str, Any]

    n_parameters: int
    loglik: float
    null_model: NotRequired[str]
    null_loglik: float | None
    constants_loglik: float | None
    rho_squared: float | None
    adjusted_rho_squared: float | None
    rho_squared_constants: float | None
    adjusted_rho_squared_constants: float | None
    aic: float
    bic: float
    outcomes: NotRequired[dict[str, OutcomeRecord]]

    parameters: dict[str, ParameterRecord]
    held: NotRequired[dict[str, HoldRecord]]
    derived: dict[str, EstimateRecord]
    covariance: Matrix
    robust_covariance: Matrix
    bounds: NotRequired[dict[str, dict[str, float | None]]]
    lambda_tests: NotRequired[list[dict[str, Any]]]
    ratio_intervals: NotRequired[dict[str, dict[str, Any]]]

    gradient_norm: float | None
    scaled_gradient_norm: float | None
    iterations: int
    search: NotRequired[str]
    multistart: NotRequired[MultistartRecord]

    draws: dict[str, Any] | None
    random_terms: NotRequired[dict[str, dict[str, Any]]]
    fresh_draws: NotRequired[dict[str, Any]]
    class_shares: NotRequired[dict[str, float]]

    bootstrap: NotRequired[BootstrapRecord]
    bootstrap_covariance: NotRequired[Matrix]
    profile: NotRequired[ProfileRecord]

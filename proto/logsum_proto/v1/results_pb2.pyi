from logsum_proto.v1 import tasks_pb2 as _tasks_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Result(_message.Message):
    __slots__ = ("kind", "warnings", "estimation", "tables", "checked")
    KIND_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    ESTIMATION_FIELD_NUMBER: _ClassVar[int]
    TABLES_FIELD_NUMBER: _ClassVar[int]
    CHECKED_FIELD_NUMBER: _ClassVar[int]
    kind: str
    warnings: _containers.RepeatedCompositeFieldContainer[Warning]
    estimation: Estimation
    tables: _containers.RepeatedScalarFieldContainer[str]
    checked: Checked
    def __init__(self, kind: _Optional[str] = ..., warnings: _Optional[_Iterable[_Union[Warning, _Mapping]]] = ..., estimation: _Optional[_Union[Estimation, _Mapping]] = ..., tables: _Optional[_Iterable[str]] = ..., checked: _Optional[_Union[Checked, _Mapping]] = ...) -> None: ...

class Warning(_message.Message):
    __slots__ = ("code", "message", "parameters")
    CODE_FIELD_NUMBER: _ClassVar[int]
    MESSAGE_FIELD_NUMBER: _ClassVar[int]
    PARAMETERS_FIELD_NUMBER: _ClassVar[int]
    code: str
    message: str
    parameters: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, code: _Optional[str] = ..., message: _Optional[str] = ..., parameters: _Optional[_Iterable[str]] = ...) -> None: ...

class Estimation(_message.Message):
    __slots__ = ("name", "converged", "n_observations", "n_people", "n_clusters", "n_dropped", "n_parameters", "sum_weights", "weight_type", "loglik", "null_loglik", "constants_loglik", "rho_squared", "adjusted_rho_squared", "rho_squared_constants", "adjusted_rho_squared_constants", "aic", "bic", "parameters", "derived", "covariance", "robust_covariance", "gradient_norm", "scaled_gradient_norm", "iterations", "alternatives", "bounds", "lambda_tests", "draws", "random_terms", "fresh_draws", "class_shares", "probit", "data_hash", "sample_fingerprint", "model", "seed", "version", "inputs", "multistart", "bootstrap", "bootstrap_covariance", "search", "categories", "profile", "ratio_intervals", "null_model", "outcomes")
    class ClassSharesEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: float
        def __init__(self, key: _Optional[str] = ..., value: _Optional[float] = ...) -> None: ...
    class InputsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    NAME_FIELD_NUMBER: _ClassVar[int]
    CONVERGED_FIELD_NUMBER: _ClassVar[int]
    N_OBSERVATIONS_FIELD_NUMBER: _ClassVar[int]
    N_PEOPLE_FIELD_NUMBER: _ClassVar[int]
    N_CLUSTERS_FIELD_NUMBER: _ClassVar[int]
    N_DROPPED_FIELD_NUMBER: _ClassVar[int]
    N_PARAMETERS_FIELD_NUMBER: _ClassVar[int]
    SUM_WEIGHTS_FIELD_NUMBER: _ClassVar[int]
    WEIGHT_TYPE_FIELD_NUMBER: _ClassVar[int]
    LOGLIK_FIELD_NUMBER: _ClassVar[int]
    NULL_LOGLIK_FIELD_NUMBER: _ClassVar[int]
    CONSTANTS_LOGLIK_FIELD_NUMBER: _ClassVar[int]
    RHO_SQUARED_FIELD_NUMBER: _ClassVar[int]
    ADJUSTED_RHO_SQUARED_FIELD_NUMBER: _ClassVar[int]
    RHO_SQUARED_CONSTANTS_FIELD_NUMBER: _ClassVar[int]
    ADJUSTED_RHO_SQUARED_CONSTANTS_FIELD_NUMBER: _ClassVar[int]
    AIC_FIELD_NUMBER: _ClassVar[int]
    BIC_FIELD_NUMBER: _ClassVar[int]
    PARAMETERS_FIELD_NUMBER: _ClassVar[int]
    DERIVED_FIELD_NUMBER: _ClassVar[int]
    COVARIANCE_FIELD_NUMBER: _ClassVar[int]
    ROBUST_COVARIANCE_FIELD_NUMBER: _ClassVar[int]
    GRADIENT_NORM_FIELD_NUMBER: _ClassVar[int]
    SCALED_GRADIENT_NORM_FIELD_NUMBER: _ClassVar[int]
    ITERATIONS_FIELD_NUMBER: _ClassVar[int]
    ALTERNATIVES_FIELD_NUMBER: _ClassVar[int]
    BOUNDS_FIELD_NUMBER: _ClassVar[int]
    LAMBDA_TESTS_FIELD_NUMBER: _ClassVar[int]
    DRAWS_FIELD_NUMBER: _ClassVar[int]
    RANDOM_TERMS_FIELD_NUMBER: _ClassVar[int]
    FRESH_DRAWS_FIELD_NUMBER: _ClassVar[int]
    CLASS_SHARES_FIELD_NUMBER: _ClassVar[int]
    PROBIT_FIELD_NUMBER: _ClassVar[int]
    DATA_HASH_FIELD_NUMBER: _ClassVar[int]
    SAMPLE_FINGERPRINT_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    SEED_FIELD_NUMBER: _ClassVar[int]
    VERSION_FIELD_NUMBER: _ClassVar[int]
    INPUTS_FIELD_NUMBER: _ClassVar[int]
    MULTISTART_FIELD_NUMBER: _ClassVar[int]
    BOOTSTRAP_FIELD_NUMBER: _ClassVar[int]
    BOOTSTRAP_COVARIANCE_FIELD_NUMBER: _ClassVar[int]
    SEARCH_FIELD_NUMBER: _ClassVar[int]
    CATEGORIES_FIELD_NUMBER: _ClassVar[int]
    PROFILE_FIELD_NUMBER: _ClassVar[int]
    RATIO_INTERVALS_FIELD_NUMBER: _ClassVar[int]
    NULL_MODEL_FIELD_NUMBER: _ClassVar[int]
    OUTCOMES_FIELD_NUMBER: _ClassVar[int]
    name: str
    converged: bool
    n_observations: int
    n_people: int
    n_clusters: int
    n_dropped: int
    n_parameters: int
    sum_weights: float
    weight_type: str
    loglik: float
    null_loglik: float
    constants_loglik: float
    rho_squared: float
    adjusted_rho_squared: float
    rho_squared_constants: float
    adjusted_rho_squared_constants: float
    aic: float
    bic: float
    parameters: _containers.RepeatedCompositeFieldContainer[Parameter]
    derived: _containers.RepeatedCompositeFieldContainer[Parameter]
    covariance: _containers.RepeatedCompositeFieldContainer[_tasks_pb2.Row]
    robust_covariance: _containers.RepeatedCompositeFieldContainer[_tasks_pb2.Row]
    gradient_norm: float
    scaled_gradient_norm: float
    iterations: int
    alternatives: _containers.RepeatedCompositeFieldContainer[AlternativeCounts]
    bounds: _containers.RepeatedCompositeFieldContainer[Bounds]
    lambda_tests: _containers.RepeatedCompositeFieldContainer[LambdaTest]
    draws: Draws
    random_terms: _containers.RepeatedCompositeFieldContainer[RandomTerm]
    fresh_draws: FreshDraws
    class_shares: _containers.ScalarMap[str, float]
    probit: Probit
    data_hash: str
    sample_fingerprint: SampleFingerprint
    model: str
    seed: int
    version: str
    inputs: _containers.ScalarMap[str, str]
    multistart: MultistartSummary
    bootstrap: BootstrapSummary
    bootstrap_covariance: _containers.RepeatedCompositeFieldContainer[_tasks_pb2.Row]
    search: str
    categories: _containers.RepeatedCompositeFieldContainer[SeenCategories]
    profile: ProfileSummary
    ratio_intervals: _containers.RepeatedCompositeFieldContainer[ConfidenceInterval]
    null_model: str
    outcomes: _containers.RepeatedCompositeFieldContainer[OutcomeFit]
    def __init__(self, name: _Optional[str] = ..., converged: _Optional[bool] = ..., n_observations: _Optional[int] = ..., n_people: _Optional[int] = ..., n_clusters: _Optional[int] = ..., n_dropped: _Optional[int] = ..., n_parameters: _Optional[int] = ..., sum_weights: _Optional[float] = ..., weight_type: _Optional[str] = ..., loglik: _Optional[float] = ..., null_loglik: _Optional[float] = ..., constants_loglik: _Optional[float] = ..., rho_squared: _Optional[float] = ..., adjusted_rho_squared: _Optional[float] = ..., rho_squared_constants: _Optional[float] = ..., adjusted_rho_squared_constants: _Optional[float] = ..., aic: _Optional[float] = ..., bic: _Optional[float] = ..., parameters: _Optional[_Iterable[_Union[Parameter, _Mapping]]] = ..., derived: _Optional[_Iterable[_Union[Parameter, _Mapping]]] = ..., covariance: _Optional[_Iterable[_Union[_tasks_pb2.Row, _Mapping]]] = ..., robust_covariance: _Optional[_Iterable[_Union[_tasks_pb2.Row, _Mapping]]] = ..., gradient_norm: _Optional[float] = ..., scaled_gradient_norm: _Optional[float] = ..., iterations: _Optional[int] = ..., alternatives: _Optional[_Iterable[_Union[AlternativeCounts, _Mapping]]] = ..., bounds: _Optional[_Iterable[_Union[Bounds, _Mapping]]] = ..., lambda_tests: _Optional[_Iterable[_Union[LambdaTest, _Mapping]]] = ..., draws: _Optional[_Union[Draws, _Mapping]] = ..., random_terms: _Optional[_Iterable[_Union[RandomTerm, _Mapping]]] = ..., fresh_draws: _Optional[_Union[FreshDraws, _Mapping]] = ..., class_shares: _Optional[_Mapping[str, float]] = ..., probit: _Optional[_Union[Probit, _Mapping]] = ..., data_hash: _Optional[str] = ..., sample_fingerprint: _Optional[_Union[SampleFingerprint, _Mapping]] = ..., model: _Optional[str] = ..., seed: _Optional[int] = ..., version: _Optional[str] = ..., inputs: _Optional[_Mapping[str, str]] = ..., multistart: _Optional[_Union[MultistartSummary, _Mapping]] = ..., bootstrap: _Optional[_Union[BootstrapSummary, _Mapping]] = ..., bootstrap_covariance: _Optional[_Iterable[_Union[_tasks_pb2.Row, _Mapping]]] = ..., search: _Optional[str] = ..., categories: _Optional[_Iterable[_Union[SeenCategories, _Mapping]]] = ..., profile: _Optional[_Union[ProfileSummary, _Mapping]] = ..., ratio_intervals: _Optional[_Iterable[_Union[ConfidenceInterval, _Mapping]]] = ..., null_model: _Optional[str] = ..., outcomes: _Optional[_Iterable[_Union[OutcomeFit, _Mapping]]] = ...) -> None: ...

class OutcomeFit(_message.Message):
    __slots__ = ("name", "type", "n_observations", "loglik", "null_model", "null_loglik", "constants_loglik", "rho_squared", "probit")
    NAME_FIELD_NUMBER: _ClassVar[int]
    TYPE_FIELD_NUMBER: _ClassVar[int]
    N_OBSERVATIONS_FIELD_NUMBER: _ClassVar[int]
    LOGLIK_FIELD_NUMBER: _ClassVar[int]
    NULL_MODEL_FIELD_NUMBER: _ClassVar[int]
    NULL_LOGLIK_FIELD_NUMBER: _ClassVar[int]
    CONSTANTS_LOGLIK_FIELD_NUMBER: _ClassVar[int]
    RHO_SQUARED_FIELD_NUMBER: _ClassVar[int]
    PROBIT_FIELD_NUMBER: _ClassVar[int]
    name: str
    type: str
    n_observations: int
    loglik: float
    null_model: str
    null_loglik: float
    constants_loglik: float
    rho_squared: float
    probit: Probit
    def __init__(self, name: _Optional[str] = ..., type: _Optional[str] = ..., n_observations: _Optional[int] = ..., loglik: _Optional[float] = ..., null_model: _Optional[str] = ..., null_loglik: _Optional[float] = ..., constants_loglik: _Optional[float] = ..., rho_squared: _Optional[float] = ..., probit: _Optional[_Union[Probit, _Mapping]] = ...) -> None: ...

class SeenCategories(_message.Message):
    __slots__ = ("name", "values")
    NAME_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    name: str
    values: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, name: _Optional[str] = ..., values: _Optional[_Iterable[str]] = ...) -> None: ...

class Checked(_message.Message):
    __slots__ = ("name", "n_observations", "n_people", "n_clusters", "n_dropped", "n_parameters", "sum_weights", "alternatives", "n_without_choice", "outcomes")
    NAME_FIELD_NUMBER: _ClassVar[int]
    N_OBSERVATIONS_FIELD_NUMBER: _ClassVar[int]
    N_PEOPLE_FIELD_NUMBER: _ClassVar[int]
    N_CLUSTERS_FIELD_NUMBER: _ClassVar[int]
    N_DROPPED_FIELD_NUMBER: _ClassVar[int]
    N_PARAMETERS_FIELD_NUMBER: _ClassVar[int]
    SUM_WEIGHTS_FIELD_NUMBER: _ClassVar[int]
    ALTERNATIVES_FIELD_NUMBER: _ClassVar[int]
    N_WITHOUT_CHOICE_FIELD_NUMBER: _ClassVar[int]
    OUTCOMES_FIELD_NUMBER: _ClassVar[int]
    name: str
    n_observations: int
    n_people: int
    n_clusters: int
    n_dropped: int
    n_parameters: int
    sum_weights: float
    alternatives: _containers.RepeatedCompositeFieldContainer[AlternativeCounts]
    n_without_choice: int
    outcomes: _containers.RepeatedCompositeFieldContainer[OutcomeFit]
    def __init__(self, name: _Optional[str] = ..., n_observations: _Optional[int] = ..., n_people: _Optional[int] = ..., n_clusters: _Optional[int] = ..., n_dropped: _Optional[int] = ..., n_parameters: _Optional[int] = ..., sum_weights: _Optional[float] = ..., alternatives: _Optional[_Iterable[_Union[AlternativeCounts, _Mapping]]] = ..., n_without_choice: _Optional[int] = ..., outcomes: _Optional[_Iterable[_Union[OutcomeFit, _Mapping]]] = ...) -> None: ...

class Parameter(_message.Message):
    __slots__ = ("name", "value", "se", "robust_se", "bootstrap_se", "role", "status")
    NAME_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    SE_FIELD_NUMBER: _ClassVar[int]
    ROBUST_SE_FIELD_NUMBER: _ClassVar[int]
    BOOTSTRAP_SE_FIELD_NUMBER: _ClassVar[int]
    ROLE_FIELD_NUMBER: _ClassVar[int]
    STATUS_FIELD_NUMBER: _ClassVar[int]
    name: str
    value: float
    se: float
    robust_se: float
    bootstrap_se: float
    role: str
    status: str
    def __init__(self, name: _Optional[str] = ..., value: _Optional[float] = ..., se: _Optional[float] = ..., robust_se: _Optional[float] = ..., bootstrap_se: _Optional[float] = ..., role: _Optional[str] = ..., status: _Optional[str] = ...) -> None: ...

class Bounds(_message.Message):
    __slots__ = ("name", "lower", "upper")
    NAME_FIELD_NUMBER: _ClassVar[int]
    LOWER_FIELD_NUMBER: _ClassVar[int]
    UPPER_FIELD_NUMBER: _ClassVar[int]
    name: str
    lower: float
    upper: float
    def __init__(self, name: _Optional[str] = ..., lower: _Optional[float] = ..., upper: _Optional[float] = ...) -> None: ...

class LambdaTest(_message.Message):
    __slots__ = ("parameter", "against", "difference", "t", "robust_t")
    PARAMETER_FIELD_NUMBER: _ClassVar[int]
    AGAINST_FIELD_NUMBER: _ClassVar[int]
    DIFFERENCE_FIELD_NUMBER: _ClassVar[int]
    T_FIELD_NUMBER: _ClassVar[int]
    ROBUST_T_FIELD_NUMBER: _ClassVar[int]
    parameter: str
    against: str
    difference: float
    t: float
    robust_t: float
    def __init__(self, parameter: _Optional[str] = ..., against: _Optional[str] = ..., difference: _Optional[float] = ..., t: _Optional[float] = ..., robust_t: _Optional[float] = ...) -> None: ...

class MultistartSummary(_message.Message):
    __slots__ = ("starts", "converged", "reached_best", "reported_start", "optima")
    class Optimum(_message.Message):
        __slots__ = ("loglik", "starts", "first_start")
        LOGLIK_FIELD_NUMBER: _ClassVar[int]
        STARTS_FIELD_NUMBER: _ClassVar[int]
        FIRST_START_FIELD_NUMBER: _ClassVar[int]
        loglik: float
        starts: int
        first_start: int
        def __init__(self, loglik: _Optional[float] = ..., starts: _Optional[int] = ..., first_start: _Optional[int] = ...) -> None: ...
    STARTS_FIELD_NUMBER: _ClassVar[int]
    CONVERGED_FIELD_NUMBER: _ClassVar[int]
    REACHED_BEST_FIELD_NUMBER: _ClassVar[int]
    REPORTED_START_FIELD_NUMBER: _ClassVar[int]
    OPTIMA_FIELD_NUMBER: _ClassVar[int]
    starts: int
    converged: int
    reached_best: int
    reported_start: int
    optima: _containers.RepeatedCompositeFieldContainer[MultistartSummary.Optimum]
    def __init__(self, starts: _Optional[int] = ..., converged: _Optional[int] = ..., reached_best: _Optional[int] = ..., reported_start: _Optional[int] = ..., optima: _Optional[_Iterable[_Union[MultistartSummary.Optimum, _Mapping]]] = ...) -> None: ...

class BootstrapSummary(_message.Message):
    __slots__ = ("replicates", "usable", "failed", "on_bound", "failures", "method", "strata", "seed", "parameters", "derived")
    class Interval(_message.Message):
        __slots__ = ("name", "se", "bias", "lower", "upper", "on_bound")
        NAME_FIELD_NUMBER: _ClassVar[int]
        SE_FIELD_NUMBER: _ClassVar[int]
        BIAS_FIELD_NUMBER: _ClassVar[int]
        LOWER_FIELD_NUMBER: _ClassVar[int]
        UPPER_FIELD_NUMBER: _ClassVar[int]
        ON_BOUND_FIELD_NUMBER: _ClassVar[int]
        name: str
        se: float
        bias: float
        lower: float
        upper: float
        on_bound: int
        def __init__(self, name: _Optional[str] = ..., se: _Optional[float] = ..., bias: _Optional[float] = ..., lower: _Optional[float] = ..., upper: _Optional[float] = ..., on_bound: _Optional[int] = ...) -> None: ...
    class FailuresEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: int
        def __init__(self, key: _Optional[str] = ..., value: _Optional[int] = ...) -> None: ...
    REPLICATES_FIELD_NUMBER: _ClassVar[int]
    USABLE_FIELD_NUMBER: _ClassVar[int]
    FAILED_FIELD_NUMBER: _ClassVar[int]
    ON_BOUND_FIELD_NUMBER: _ClassVar[int]
    FAILURES_FIELD_NUMBER: _ClassVar[int]
    METHOD_FIELD_NUMBER: _ClassVar[int]
    STRATA_FIELD_NUMBER: _ClassVar[int]
    SEED_FIELD_NUMBER: _ClassVar[int]
    PARAMETERS_FIELD_NUMBER: _ClassVar[int]
    DERIVED_FIELD_NUMBER: _ClassVar[int]
    replicates: int
    usable: int
    failed: int
    on_bound: int
    failures: _containers.ScalarMap[str, int]
    method: str
    strata: str
    seed: int
    parameters: _containers.RepeatedCompositeFieldContainer[BootstrapSummary.Interval]
    derived: _containers.RepeatedCompositeFieldContainer[BootstrapSummary.Interval]
    def __init__(self, replicates: _Optional[int] = ..., usable: _Optional[int] = ..., failed: _Optional[int] = ..., on_bound: _Optional[int] = ..., failures: _Optional[_Mapping[str, int]] = ..., method: _Optional[str] = ..., strata: _Optional[str] = ..., seed: _Optional[int] = ..., parameters: _Optional[_Iterable[_Union[BootstrapSummary.Interval, _Mapping]]] = ..., derived: _Optional[_Iterable[_Union[BootstrapSummary.Interval, _Mapping]]] = ...) -> None: ...

class ConfidenceInterval(_message.Message):
    __slots__ = ("name", "lower", "upper", "unbounded", "note", "design_effect")
    NAME_FIELD_NUMBER: _ClassVar[int]
    LOWER_FIELD_NUMBER: _ClassVar[int]
    UPPER_FIELD_NUMBER: _ClassVar[int]
    UNBOUNDED_FIELD_NUMBER: _ClassVar[int]
    NOTE_FIELD_NUMBER: _ClassVar[int]
    DESIGN_EFFECT_FIELD_NUMBER: _ClassVar[int]
    name: str
    lower: float
    upper: float
    unbounded: _containers.RepeatedScalarFieldContainer[str]
    note: str
    design_effect: float
    def __init__(self, name: _Optional[str] = ..., lower: _Optional[float] = ..., upper: _Optional[float] = ..., unbounded: _Optional[_Iterable[str]] = ..., note: _Optional[str] = ..., design_effect: _Optional[float] = ...) -> None: ...

class ProfileSummary(_message.Message):
    __slots__ = ("level", "intervals")
    LEVEL_FIELD_NUMBER: _ClassVar[int]
    INTERVALS_FIELD_NUMBER: _ClassVar[int]
    level: float
    intervals: _containers.RepeatedCompositeFieldContainer[ConfidenceInterval]
    def __init__(self, level: _Optional[float] = ..., intervals: _Optional[_Iterable[_Union[ConfidenceInterval, _Mapping]]] = ...) -> None: ...

class AlternativeCounts(_message.Message):
    __slots__ = ("name", "available", "chosen")
    NAME_FIELD_NUMBER: _ClassVar[int]
    AVAILABLE_FIELD_NUMBER: _ClassVar[int]
    CHOSEN_FIELD_NUMBER: _ClassVar[int]
    name: str
    available: int
    chosen: int
    def __init__(self, name: _Optional[str] = ..., available: _Optional[int] = ..., chosen: _Optional[int] = ...) -> None: ...

class SampleFingerprint(_message.Message):
    __slots__ = ("choices", "columns")
    class ColumnsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    CHOICES_FIELD_NUMBER: _ClassVar[int]
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    choices: str
    columns: _containers.ScalarMap[str, str]
    def __init__(self, choices: _Optional[str] = ..., columns: _Optional[_Mapping[str, str]] = ...) -> None: ...

class Draws(_message.Message):
    __slots__ = ("count", "type", "seed", "order", "case_count")
    COUNT_FIELD_NUMBER: _ClassVar[int]
    TYPE_FIELD_NUMBER: _ClassVar[int]
    SEED_FIELD_NUMBER: _ClassVar[int]
    ORDER_FIELD_NUMBER: _ClassVar[int]
    CASE_COUNT_FIELD_NUMBER: _ClassVar[int]
    count: int
    type: str
    seed: int
    order: str
    case_count: int
    def __init__(self, count: _Optional[int] = ..., type: _Optional[str] = ..., seed: _Optional[int] = ..., order: _Optional[str] = ..., case_count: _Optional[int] = ...) -> None: ...

class RandomTerm(_message.Message):
    __slots__ = ("name", "distribution", "mean", "sd", "share_positive")
    NAME_FIELD_NUMBER: _ClassVar[int]
    DISTRIBUTION_FIELD_NUMBER: _ClassVar[int]
    MEAN_FIELD_NUMBER: _ClassVar[int]
    SD_FIELD_NUMBER: _ClassVar[int]
    SHARE_POSITIVE_FIELD_NUMBER: _ClassVar[int]
    name: str
    distribution: str
    mean: float
    sd: float
    share_positive: float
    def __init__(self, name: _Optional[str] = ..., distribution: _Optional[str] = ..., mean: _Optional[float] = ..., sd: _Optional[float] = ..., share_positive: _Optional[float] = ...) -> None: ...

class FreshDraws(_message.Message):
    __slots__ = ("logliks", "loglik_move", "estimate_move", "parameter", "many_draws", "many_draws_move", "many_draws_parameter")
    LOGLIKS_FIELD_NUMBER: _ClassVar[int]
    LOGLIK_MOVE_FIELD_NUMBER: _ClassVar[int]
    ESTIMATE_MOVE_FIELD_NUMBER: _ClassVar[int]
    PARAMETER_FIELD_NUMBER: _ClassVar[int]
    MANY_DRAWS_FIELD_NUMBER: _ClassVar[int]
    MANY_DRAWS_MOVE_FIELD_NUMBER: _ClassVar[int]
    MANY_DRAWS_PARAMETER_FIELD_NUMBER: _ClassVar[int]
    logliks: _containers.RepeatedScalarFieldContainer[float]
    loglik_move: float
    estimate_move: float
    parameter: str
    many_draws: int
    many_draws_move: float
    many_draws_parameter: str
    def __init__(self, logliks: _Optional[_Iterable[float]] = ..., loglik_move: _Optional[float] = ..., estimate_move: _Optional[float] = ..., parameter: _Optional[str] = ..., many_draws: _Optional[int] = ..., many_draws_move: _Optional[float] = ..., many_draws_parameter: _Optional[str] = ...) -> None: ...

class Probit(_message.Message):
    __slots__ = ("outcomes", "joint", "marginal", "conditional", "effect")
    class Conditional(_message.Message):
        __slots__ = ("name", "given_0", "given_1")
        NAME_FIELD_NUMBER: _ClassVar[int]
        GIVEN_0_FIELD_NUMBER: _ClassVar[int]
        GIVEN_1_FIELD_NUMBER: _ClassVar[int]
        name: str
        given_0: float
        given_1: float
        def __init__(self, name: _Optional[str] = ..., given_0: _Optional[float] = ..., given_1: _Optional[float] = ...) -> None: ...
    class Effect(_message.Message):
        __slots__ = ("of", "on", "value", "se", "robust_se")
        OF_FIELD_NUMBER: _ClassVar[int]
        ON_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        SE_FIELD_NUMBER: _ClassVar[int]
        ROBUST_SE_FIELD_NUMBER: _ClassVar[int]
        of: str
        on: str
        value: float
        se: float
        robust_se: float
        def __init__(self, of: _Optional[str] = ..., on: _Optional[str] = ..., value: _Optional[float] = ..., se: _Optional[float] = ..., robust_se: _Optional[float] = ...) -> None: ...
    class JointEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: float
        def __init__(self, key: _Optional[str] = ..., value: _Optional[float] = ...) -> None: ...
    class MarginalEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: float
        def __init__(self, key: _Optional[str] = ..., value: _Optional[float] = ...) -> None: ...
    OUTCOMES_FIELD_NUMBER: _ClassVar[int]
    JOINT_FIELD_NUMBER: _ClassVar[int]
    MARGINAL_FIELD_NUMBER: _ClassVar[int]
    CONDITIONAL_FIELD_NUMBER: _ClassVar[int]
    EFFECT_FIELD_NUMBER: _ClassVar[int]
    outcomes: _containers.RepeatedScalarFieldContainer[str]
    joint: _containers.ScalarMap[str, float]
    marginal: _containers.ScalarMap[str, float]
    conditional: _containers.RepeatedCompositeFieldContainer[Probit.Conditional]
    effect: Probit.Effect
    def __init__(self, outcomes: _Optional[_Iterable[str]] = ..., joint: _Optional[_Mapping[str, float]] = ..., marginal: _Optional[_Mapping[str, float]] = ..., conditional: _Optional[_Iterable[_Union[Probit.Conditional, _Mapping]]] = ..., effect: _Optional[_Union[Probit.Effect, _Mapping]] = ...) -> None: ...

class Column(_message.Message):
    __slots__ = ("name", "numbers", "integers", "flags", "texts", "missing")
    class Numbers(_message.Message):
        __slots__ = ("values",)
        VALUES_FIELD_NUMBER: _ClassVar[int]
        values: _containers.RepeatedScalarFieldContainer[float]
        def __init__(self, values: _Optional[_Iterable[float]] = ...) -> None: ...
    class Integers(_message.Message):
        __slots__ = ("values",)
        VALUES_FIELD_NUMBER: _ClassVar[int]
        values: _containers.RepeatedScalarFieldContainer[int]
        def __init__(self, values: _Optional[_Iterable[int]] = ...) -> None: ...
    class Flags(_message.Message):
        __slots__ = ("values",)
        VALUES_FIELD_NUMBER: _ClassVar[int]
        values: _containers.RepeatedScalarFieldContainer[bool]
        def __init__(self, values: _Optional[_Iterable[bool]] = ...) -> None: ...
    class Texts(_message.Message):
        __slots__ = ("values",)
        VALUES_FIELD_NUMBER: _ClassVar[int]
        values: _containers.RepeatedScalarFieldContainer[str]
        def __init__(self, values: _Optional[_Iterable[str]] = ...) -> None: ...
    NAME_FIELD_NUMBER: _ClassVar[int]
    NUMBERS_FIELD_NUMBER: _ClassVar[int]
    INTEGERS_FIELD_NUMBER: _ClassVar[int]
    FLAGS_FIELD_NUMBER: _ClassVar[int]
    TEXTS_FIELD_NUMBER: _ClassVar[int]
    MISSING_FIELD_NUMBER: _ClassVar[int]
    name: str
    numbers: Column.Numbers
    integers: Column.Integers
    flags: Column.Flags
    texts: Column.Texts
    missing: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, name: _Optional[str] = ..., numbers: _Optional[_Union[Column.Numbers, _Mapping]] = ..., integers: _Optional[_Union[Column.Integers, _Mapping]] = ..., flags: _Optional[_Union[Column.Flags, _Mapping]] = ..., texts: _Optional[_Union[Column.Texts, _Mapping]] = ..., missing: _Optional[_Iterable[int]] = ...) -> None: ...

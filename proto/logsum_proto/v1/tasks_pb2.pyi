from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class JobRequest(_message.Message):
    __slots__ = ("model", "seed", "model_label", "estimate", "bootstrap", "cross_validate", "check", "predict", "sample", "posterior", "simulate", "elasticities", "correlations", "calibrate", "profile", "hausman_mcfadden", "score")
    MODEL_FIELD_NUMBER: _ClassVar[int]
    SEED_FIELD_NUMBER: _ClassVar[int]
    MODEL_LABEL_FIELD_NUMBER: _ClassVar[int]
    ESTIMATE_FIELD_NUMBER: _ClassVar[int]
    BOOTSTRAP_FIELD_NUMBER: _ClassVar[int]
    CROSS_VALIDATE_FIELD_NUMBER: _ClassVar[int]
    CHECK_FIELD_NUMBER: _ClassVar[int]
    PREDICT_FIELD_NUMBER: _ClassVar[int]
    SAMPLE_FIELD_NUMBER: _ClassVar[int]
    POSTERIOR_FIELD_NUMBER: _ClassVar[int]
    SIMULATE_FIELD_NUMBER: _ClassVar[int]
    ELASTICITIES_FIELD_NUMBER: _ClassVar[int]
    CORRELATIONS_FIELD_NUMBER: _ClassVar[int]
    CALIBRATE_FIELD_NUMBER: _ClassVar[int]
    PROFILE_FIELD_NUMBER: _ClassVar[int]
    HAUSMAN_MCFADDEN_FIELD_NUMBER: _ClassVar[int]
    SCORE_FIELD_NUMBER: _ClassVar[int]
    model: str
    seed: int
    model_label: str
    estimate: Estimate
    bootstrap: Bootstrap
    cross_validate: CrossValidate
    check: Check
    predict: Predict
    sample: Sample
    posterior: Posterior
    simulate: Simulate
    elasticities: Elasticities
    correlations: Correlations
    calibrate: Calibrate
    profile: Profile
    hausman_mcfadden: HausmanMcFadden
    score: Score
    def __init__(self, model: _Optional[str] = ..., seed: _Optional[int] = ..., model_label: _Optional[str] = ..., estimate: _Optional[_Union[Estimate, _Mapping]] = ..., bootstrap: _Optional[_Union[Bootstrap, _Mapping]] = ..., cross_validate: _Optional[_Union[CrossValidate, _Mapping]] = ..., check: _Optional[_Union[Check, _Mapping]] = ..., predict: _Optional[_Union[Predict, _Mapping]] = ..., sample: _Optional[_Union[Sample, _Mapping]] = ..., posterior: _Optional[_Union[Posterior, _Mapping]] = ..., simulate: _Optional[_Union[Simulate, _Mapping]] = ..., elasticities: _Optional[_Union[Elasticities, _Mapping]] = ..., correlations: _Optional[_Union[Correlations, _Mapping]] = ..., calibrate: _Optional[_Union[Calibrate, _Mapping]] = ..., profile: _Optional[_Union[Profile, _Mapping]] = ..., hausman_mcfadden: _Optional[_Union[HausmanMcFadden, _Mapping]] = ..., score: _Optional[_Union[Score, _Mapping]] = ...) -> None: ...

class Row(_message.Message):
    __slots__ = ("values",)
    VALUES_FIELD_NUMBER: _ClassVar[int]
    values: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, values: _Optional[_Iterable[float]] = ...) -> None: ...

class NamedNumber(_message.Message):
    __slots__ = ("name", "value")
    NAME_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    name: str
    value: float
    def __init__(self, name: _Optional[str] = ..., value: _Optional[float] = ...) -> None: ...

class Notice(_message.Message):
    __slots__ = ("code", "message", "parameters")
    CODE_FIELD_NUMBER: _ClassVar[int]
    MESSAGE_FIELD_NUMBER: _ClassVar[int]
    PARAMETERS_FIELD_NUMBER: _ClassVar[int]
    code: str
    message: str
    parameters: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, code: _Optional[str] = ..., message: _Optional[str] = ..., parameters: _Optional[_Iterable[str]] = ...) -> None: ...

class Categories(_message.Message):
    __slots__ = ("column", "labels")
    COLUMN_FIELD_NUMBER: _ClassVar[int]
    LABELS_FIELD_NUMBER: _ClassVar[int]
    column: str
    labels: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, column: _Optional[str] = ..., labels: _Optional[_Iterable[str]] = ...) -> None: ...

class Origin(_message.Message):
    __slots__ = ("model", "warnings", "categories", "never_available", "draws_by_position", "pi")
    MODEL_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    CATEGORIES_FIELD_NUMBER: _ClassVar[int]
    NEVER_AVAILABLE_FIELD_NUMBER: _ClassVar[int]
    DRAWS_BY_POSITION_FIELD_NUMBER: _ClassVar[int]
    PI_FIELD_NUMBER: _ClassVar[int]
    model: str
    warnings: _containers.RepeatedCompositeFieldContainer[Notice]
    categories: _containers.RepeatedCompositeFieldContainer[Categories]
    never_available: _containers.RepeatedScalarFieldContainer[str]
    draws_by_position: bool
    pi: str
    def __init__(self, model: _Optional[str] = ..., warnings: _Optional[_Iterable[_Union[Notice, _Mapping]]] = ..., categories: _Optional[_Iterable[_Union[Categories, _Mapping]]] = ..., never_available: _Optional[_Iterable[str]] = ..., draws_by_position: _Optional[bool] = ..., pi: _Optional[str] = ...) -> None: ...

class Values(_message.Message):
    __slots__ = ("names", "values", "covariance", "replicates", "not_converged", "undetermined", "origin")
    NAMES_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    COVARIANCE_FIELD_NUMBER: _ClassVar[int]
    REPLICATES_FIELD_NUMBER: _ClassVar[int]
    NOT_CONVERGED_FIELD_NUMBER: _ClassVar[int]
    UNDETERMINED_FIELD_NUMBER: _ClassVar[int]
    ORIGIN_FIELD_NUMBER: _ClassVar[int]
    names: _containers.RepeatedScalarFieldContainer[str]
    values: _containers.RepeatedScalarFieldContainer[float]
    covariance: _containers.RepeatedCompositeFieldContainer[Row]
    replicates: _containers.RepeatedCompositeFieldContainer[Row]
    not_converged: bool
    undetermined: _containers.RepeatedScalarFieldContainer[str]
    origin: Origin
    def __init__(self, names: _Optional[_Iterable[str]] = ..., values: _Optional[_Iterable[float]] = ..., covariance: _Optional[_Iterable[_Union[Row, _Mapping]]] = ..., replicates: _Optional[_Iterable[_Union[Row, _Mapping]]] = ..., not_converged: _Optional[bool] = ..., undetermined: _Optional[_Iterable[str]] = ..., origin: _Optional[_Union[Origin, _Mapping]] = ...) -> None: ...

class Resampling(_message.Message):
    __slots__ = ("replicates", "parametric", "strata")
    REPLICATES_FIELD_NUMBER: _ClassVar[int]
    PARAMETRIC_FIELD_NUMBER: _ClassVar[int]
    STRATA_FIELD_NUMBER: _ClassVar[int]
    replicates: int
    parametric: bool
    strata: str
    def __init__(self, replicates: _Optional[int] = ..., parametric: _Optional[bool] = ..., strata: _Optional[str] = ...) -> None: ...

class Estimate(_message.Message):
    __slots__ = ("starts", "bootstrap", "hold_unidentified")
    STARTS_FIELD_NUMBER: _ClassVar[int]
    BOOTSTRAP_FIELD_NUMBER: _ClassVar[int]
    HOLD_UNIDENTIFIED_FIELD_NUMBER: _ClassVar[int]
    starts: int
    bootstrap: Resampling
    hold_unidentified: bool
    def __init__(self, starts: _Optional[int] = ..., bootstrap: _Optional[_Union[Resampling, _Mapping]] = ..., hold_unidentified: _Optional[bool] = ...) -> None: ...

class Bootstrap(_message.Message):
    __slots__ = ("result_json", "resampling")
    RESULT_JSON_FIELD_NUMBER: _ClassVar[int]
    RESAMPLING_FIELD_NUMBER: _ClassVar[int]
    result_json: str
    resampling: Resampling
    def __init__(self, result_json: _Optional[str] = ..., resampling: _Optional[_Union[Resampling, _Mapping]] = ...) -> None: ...

class CrossValidate(_message.Message):
    __slots__ = ("folds",)
    FOLDS_FIELD_NUMBER: _ClassVar[int]
    folds: int
    def __init__(self, folds: _Optional[int] = ...) -> None: ...

class Profile(_message.Message):
    __slots__ = ("result_json", "names", "level")
    RESULT_JSON_FIELD_NUMBER: _ClassVar[int]
    NAMES_FIELD_NUMBER: _ClassVar[int]
    LEVEL_FIELD_NUMBER: _ClassVar[int]
    result_json: str
    names: _containers.RepeatedScalarFieldContainer[str]
    level: float
    def __init__(self, result_json: _Optional[str] = ..., names: _Optional[_Iterable[str]] = ..., level: _Optional[float] = ...) -> None: ...

class HausmanMcFadden(_message.Message):
    __slots__ = ("result_json", "without")
    RESULT_JSON_FIELD_NUMBER: _ClassVar[int]
    WITHOUT_FIELD_NUMBER: _ClassVar[int]
    result_json: str
    without: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, result_json: _Optional[str] = ..., without: _Optional[_Iterable[str]] = ...) -> None: ...

class Score(_message.Message):
    __slots__ = ("values", "filter", "segments", "districts")
    VALUES_FIELD_NUMBER: _ClassVar[int]
    FILTER_FIELD_NUMBER: _ClassVar[int]
    SEGMENTS_FIELD_NUMBER: _ClassVar[int]
    DISTRICTS_FIELD_NUMBER: _ClassVar[int]
    values: Values
    filter: str
    segments: _containers.RepeatedScalarFieldContainer[str]
    districts: str
    def __init__(self, values: _Optional[_Union[Values, _Mapping]] = ..., filter: _Optional[str] = ..., segments: _Optional[_Iterable[str]] = ..., districts: _Optional[str] = ...) -> None: ...

class Check(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class Predict(_message.Message):
    __slots__ = ("values", "filter")
    VALUES_FIELD_NUMBER: _ClassVar[int]
    FILTER_FIELD_NUMBER: _ClassVar[int]
    values: Values
    filter: str
    def __init__(self, values: _Optional[_Union[Values, _Mapping]] = ..., filter: _Optional[str] = ...) -> None: ...

class Sample(_message.Message):
    __slots__ = ("values", "filter")
    VALUES_FIELD_NUMBER: _ClassVar[int]
    FILTER_FIELD_NUMBER: _ClassVar[int]
    values: Values
    filter: str
    def __init__(self, values: _Optional[_Union[Values, _Mapping]] = ..., filter: _Optional[str] = ...) -> None: ...

class Posterior(_message.Message):
    __slots__ = ("values",)
    VALUES_FIELD_NUMBER: _ClassVar[int]
    values: Values
    def __init__(self, values: _Optional[_Union[Values, _Mapping]] = ...) -> None: ...

class Simulate(_message.Message):
    __slots__ = ("values", "scenarios", "filter", "segments", "monte_carlo", "intervals", "interval_draws", "money", "per_case", "districts", "origin", "length", "matrices")
    VALUES_FIELD_NUMBER: _ClassVar[int]
    SCENARIOS_FIELD_NUMBER: _ClassVar[int]
    FILTER_FIELD_NUMBER: _ClassVar[int]
    SEGMENTS_FIELD_NUMBER: _ClassVar[int]
    MONTE_CARLO_FIELD_NUMBER: _ClassVar[int]
    INTERVALS_FIELD_NUMBER: _ClassVar[int]
    INTERVAL_DRAWS_FIELD_NUMBER: _ClassVar[int]
    MONEY_FIELD_NUMBER: _ClassVar[int]
    PER_CASE_FIELD_NUMBER: _ClassVar[int]
    DISTRICTS_FIELD_NUMBER: _ClassVar[int]
    ORIGIN_FIELD_NUMBER: _ClassVar[int]
    LENGTH_FIELD_NUMBER: _ClassVar[int]
    MATRICES_FIELD_NUMBER: _ClassVar[int]
    values: Values
    scenarios: str
    filter: str
    segments: _containers.RepeatedScalarFieldContainer[str]
    monte_carlo: int
    intervals: str
    interval_draws: int
    money: str
    per_case: bool
    districts: str
    origin: str
    length: str
    matrices: bool
    def __init__(self, values: _Optional[_Union[Values, _Mapping]] = ..., scenarios: _Optional[str] = ..., filter: _Optional[str] = ..., segments: _Optional[_Iterable[str]] = ..., monte_carlo: _Optional[int] = ..., intervals: _Optional[str] = ..., interval_draws: _Optional[int] = ..., money: _Optional[str] = ..., per_case: _Optional[bool] = ..., districts: _Optional[str] = ..., origin: _Optional[str] = ..., length: _Optional[str] = ..., matrices: _Optional[bool] = ...) -> None: ...

class Elasticities(_message.Message):
    __slots__ = ("values", "columns", "filter", "per_case", "intervals", "interval_draws", "districts")
    VALUES_FIELD_NUMBER: _ClassVar[int]
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    FILTER_FIELD_NUMBER: _ClassVar[int]
    PER_CASE_FIELD_NUMBER: _ClassVar[int]
    INTERVALS_FIELD_NUMBER: _ClassVar[int]
    INTERVAL_DRAWS_FIELD_NUMBER: _ClassVar[int]
    DISTRICTS_FIELD_NUMBER: _ClassVar[int]
    values: Values
    columns: _containers.RepeatedScalarFieldContainer[str]
    filter: str
    per_case: bool
    intervals: str
    interval_draws: int
    districts: str
    def __init__(self, values: _Optional[_Union[Values, _Mapping]] = ..., columns: _Optional[_Iterable[str]] = ..., filter: _Optional[str] = ..., per_case: _Optional[bool] = ..., intervals: _Optional[str] = ..., interval_draws: _Optional[int] = ..., districts: _Optional[str] = ...) -> None: ...

class Correlations(_message.Message):
    __slots__ = ("values", "filter")
    VALUES_FIELD_NUMBER: _ClassVar[int]
    FILTER_FIELD_NUMBER: _ClassVar[int]
    values: Values
    filter: str
    def __init__(self, values: _Optional[_Union[Values, _Mapping]] = ..., filter: _Optional[str] = ...) -> None: ...

class GroupTargets(_message.Message):
    __slots__ = ("group", "targets")
    GROUP_FIELD_NUMBER: _ClassVar[int]
    TARGETS_FIELD_NUMBER: _ClassVar[int]
    group: str
    targets: _containers.RepeatedCompositeFieldContainer[NamedNumber]
    def __init__(self, group: _Optional[str] = ..., targets: _Optional[_Iterable[_Union[NamedNumber, _Mapping]]] = ...) -> None: ...

class Calibrate(_message.Message):
    __slots__ = ("values", "targets", "filter", "constants", "segment", "group_targets")
    VALUES_FIELD_NUMBER: _ClassVar[int]
    TARGETS_FIELD_NUMBER: _ClassVar[int]
    FILTER_FIELD_NUMBER: _ClassVar[int]
    CONSTANTS_FIELD_NUMBER: _ClassVar[int]
    SEGMENT_FIELD_NUMBER: _ClassVar[int]
    GROUP_TARGETS_FIELD_NUMBER: _ClassVar[int]
    values: Values
    targets: _containers.RepeatedCompositeFieldContainer[NamedNumber]
    filter: str
    constants: _containers.RepeatedScalarFieldContainer[str]
    segment: str
    group_targets: _containers.RepeatedCompositeFieldContainer[GroupTargets]
    def __init__(self, values: _Optional[_Union[Values, _Mapping]] = ..., targets: _Optional[_Iterable[_Union[NamedNumber, _Mapping]]] = ..., filter: _Optional[str] = ..., constants: _Optional[_Iterable[str]] = ..., segment: _Optional[str] = ..., group_targets: _Optional[_Iterable[_Union[GroupTargets, _Mapping]]] = ...) -> None: ...

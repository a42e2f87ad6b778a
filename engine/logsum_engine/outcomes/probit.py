"""The recursive bivariate probit: two 0/1 variables with correlated normal errors, one perhaps in the other's index."""

import contextlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from logsum_engine.core.errors import ModelError
from logsum_engine.core.notices import Notice, listing
from logsum_engine.data.cases import Cases
from logsum_engine.expressions.document import Entry, Place
from logsum_engine.expressions.graph import ONE, ZERO, Node, leaf, leaves, substitute
from logsum_engine.expressions.syntax import Expression, parse_entry
from logsum_engine.kernels.tables import Kernel
from logsum_engine.model.choice_set import flag_values
from logsum_engine.model.equations import Default, Role
from logsum_engine.model.scope import Scope
from logsum_engine.model.spec import Alternative, ChoiceSet, DataSpec, OutcomeSpec
from logsum_engine.outcomes.base import CHOSEN, Errors, Kernels, Outcome, Values, Written, written_as
from logsum_engine.outcomes.emitter import CHOSEN_COLUMN, Emitter

CORRELATION = "the correlation"
_LARGEST_CORRELATION = 1 - 1e-6  # at 1 the density has no derivatives
_NOT_BESIDE = ("random", "draws", "classes")
_NOT_IN_DATA = ("choice", "case", "alternative")


@dataclass(frozen=True, kw_only=True)
class ProbitSpec(OutcomeSpec):
    equations: dict[str, Expression]
    correlation: Expression

    @property
    def flags(self) -> list[Expression]:
        return [Expression(leaf("name", name), name, index.place) for name, index in self.equations.items()]


@dataclass(frozen=True)
class Probit(Outcome):
    spec: ProbitSpec

    kind = "probit"
    keys = top_level_keys = ("probit",)
    has_sections = True

    @classmethod
    def read(cls, name: str, keys: dict[str, Entry], place: Place) -> ProbitSpec:
        for key in filter(keys.__contains__, _NOT_BESIDE):
            keys[key].place.refuse(f"`{key}` is not supported with `probit`. Remove one of them.", "unsupported")
        for key, entry in keys["data"].mapping().items() if "data" in keys else ():
            if key in _NOT_IN_DATA:
                message = f"`{key}` is not supported with `probit`, whose equations name the outcomes. Remove it."
                entry.place.refuse(message, "unsupported")
        own = keys["probit"].mapping(("equations", "correlation"), required=("equations", "correlation"))
        equations = {flag: parse_entry(index) for flag, index in own["equations"].mapping().items()}
        if len(equations) != 2:
            message = f"a probit with {len(equations)} equation(s) is not supported. Write exactly two."
            own["equations"].place.refuse(message, "unsupported")
        cells = ChoiceSet(tuple(map(Alternative, ("p00", "p01", "p10", "p11"))), flags=tuple(equations))
        correlation = parse_entry(own["correlation"])
        return ProbitSpec(
            name=name, kind=cls.kind, place=place, choice_set=cells, equations=equations, correlation=correlation
        )

    @classmethod
    def choice_nodes(cls, spec: ProbitSpec, scope: Scope, data: DataSpec) -> tuple[Node, ...]:
        return tuple(map(scope.data, spec.flags))

    @classmethod
    def bind(cls, spec: ProbitSpec, scope: Scope, data: DataSpec, observed: bool) -> Self:
        return cls(spec, _indices(spec, scope), (ONE,) * 4, auxiliary={CORRELATION: scope.number(spec.correlation)})

    def binding_notices(self, scope: Scope) -> list[Notice]:
        """An outcome that is spelled otherwise than its definition cannot be told from a covariate."""
        read, notices = set(leaves(self.indices, "column")), []
        for name, definition in _definitions(self.spec, scope).items():
            if shared := [column for column in leaves([definition], "column") if column in read]:
                message = (
                    f"An index reads {listing(map(repr, shared))}, from which the outcome '{name}' is made. "
                    "Predictions and effects keep that as observed. If the term stands for the outcome, write "
                    f"'{name}' there."
                )
                notices.append(Notice("outcome_as_covariate", message))
        return notices

    def defaults(self) -> Iterable[tuple[Node, Default]]:
        yield self.auxiliary[CORRELATION], Default(Role.CORRELATION, 0.0, -_LARGEST_CORRELATION, _LARGEST_CORRELATION)

    def is_log_concave(self, fixed: dict[str, float]) -> bool:
        return True

    def compile(self, emitter: Emitter) -> None:
        rows = [emitter.row(node) for node in (*self.indices, self.auxiliary[CORRELATION])]
        emitter.add_factor(Kernel.BIVARIATE_NORMAL, CHOSEN_COLUMN, rows)

    def margins(self, cases: Cases, slopes: np.ndarray) -> np.ndarray:
        return slopes * (2 * np.array(flag_values(self.spec.choice_set, cases.chosen)) - 1)

    def written(self, cases: Cases, values: Values) -> list[Written]:
        flags = zip(self.spec.flags, flag_values(self.spec.choice_set, values[CHOSEN]), strict=True)
        return [written_as(flag, flag.text, each, cases.model.spec) for flag, each in flags]

    def section_sums(self, kernels: Kernels, point: np.ndarray) -> Sequence[np.ndarray]:
        from logsum_engine.outcomes.probit_effects import probit_sums  # loads SciPy

        return probit_sums(kernels, point)

    def sections(self, means: Sequence[np.ndarray], errors: Errors) -> dict[str, Any]:
        from logsum_engine.outcomes.probit_effects import probit_section

        return {"probit": probit_section(self, means[0], means[1], errors)}


def _indices(spec: ProbitSpec, scope: Scope) -> tuple[Node, ...]:
    """Outcomes become leaves of their own, so that prediction can set them."""
    outcomes = {name: leaf("outcome", index) for index, name in enumerate(spec.equations)}
    definitions = _definitions(spec, scope)
    spelled_out = {node: outcomes[name] for name, node in definitions.items()}
    inner = scope.giving(outcomes)
    indices = tuple(substitute(inner.number(each), spelled_out) for each in spec.equations.values())
    used = [leaves([index], "outcome") for index in indices]
    for position, (name, expression) in enumerate(spec.equations.items()):
        if position in used[position]:
            expression.place.refuse(f"'{name}' appears in its own index. Remove it there.", "unsupported")
    for position, other in enumerate(reversed(outcomes)):  # the one column behind an outcome is as good as the outcome
        behind = leaves([definitions.get(other, ZERO)], "column")
        if len(behind) == 1 and behind[0] in leaves([indices[position]], "column"):
            used[position].append(1 - position)
    if all(used):
        expression.place.refuse(
            f"{' and '.join(outcomes)} each appear in the other's index, so the four probabilities would not sum to 1. "
            "Keep one direction, and compare the two models.",
            "unsupported",
        )
    return indices


def _definitions(spec: ProbitSpec, scope: Scope) -> dict[str, Node]:
    definitions = {}
    for expression in spec.flags:
        with contextlib.suppress(ModelError):  # prediction needs no observed outcome
            definitions[expression.text] = scope.data(expression)
    return definitions

"""A continuous outcome with a normal error.

log f = -z ** 2 / 2 - log(sd) - log(2 pi) / 2,  with z = (value - mean) / sd
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from logsum_engine.data.cases import Cases
from logsum_engine.data.identifiers import uniforms
from logsum_engine.data.summary import Summary
from logsum_engine.expressions.calculus import derivative
from logsum_engine.expressions.document import Entry, Place
from logsum_engine.expressions.graph import Node, leaf, leaves, make, number, subtract, walk
from logsum_engine.expressions.syntax import Expression, parse_entry
from logsum_engine.model.equations import Default
from logsum_engine.model.scope import Scope
from logsum_engine.model.spec import DataSpec, OutcomeSpec
from logsum_engine.outcomes.base import Kernels, Outcome, Values, Written, written_as
from logsum_engine.outcomes.emitter import Emitter
from logsum_engine.outcomes.mixture_means import slope_of_mean
from logsum_engine.outcomes.ranges import VANISHING_DEVIATION, Range
from logsum_engine.outcomes.references import References

_SD = "the standard deviation"
# As shares of the deviation of the values themselves, what counts as none:
_ROUNDING = 1e-7  # of values that a formula made
_VANISHING = 1e-3  # where the search found no maximum
_BESIDE_RANDOM_TERMS = 0.1  # as a share of theirs. Draws cannot follow a narrower error, so it stops about here.


@dataclass(frozen=True, kw_only=True)
class NormalSpec(OutcomeSpec):
    value: Expression
    mean: Expression
    sd: Expression


@dataclass(frozen=True)
class Normal(Outcome):
    spec: NormalSpec

    kind = "normal"
    keys = required_keys = ("value", "mean", "sd")
    is_discrete = False

    @classmethod
    def read(cls, name: str, keys: dict[str, Entry], place: Place) -> NormalSpec:
        value, mean, sd = (parse_entry(keys[key]) for key in cls.keys)
        return NormalSpec(name=name, kind=cls.kind, place=place, value=value, mean=mean, sd=sd)

    @classmethod
    def bind(cls, spec: NormalSpec, scope: Scope, data: DataSpec, observed: bool) -> Self:
        value = (scope.data(spec.value),) if observed else ()
        return cls(spec, (scope.number(spec.mean),), auxiliary={_SD: scope.number(spec.sd)}, observed=value)

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.name,)

    @property
    def sd(self) -> Node:
        return self.auxiliary[_SD]

    def defaults(self) -> Iterable[tuple[Node, Default]]:
        yield self.sd, Default(start=1.0, lower=0.0)

    def starts(self, tally: np.ndarray) -> dict[str, float]:
        """The sample's own mean and deviation. Without a constant, the deviation must cover the mean as well."""
        _, centre, variance = _moments(tally)
        (mean,), sd = self.indices, self.sd
        constants = _leading_constants(mean, "add")
        size = math.sqrt(variance + (0 if constants else centre**2)) or 1.0
        starts = dict.fromkeys(constants, centre) | dict.fromkeys(_leading_constants(sd, "add", "multiply"), size)
        if sd.op == "exp":
            starts |= dict.fromkeys(_leading_constants(sd.args[0], "add"), math.log(size))
        return starts

    def is_log_concave(self, fixed: dict[str, float]) -> bool:
        return True

    def observe(self, cases: Cases, applies: np.ndarray) -> Values:
        return {"value": self.needed_values(cases, self.observed[0], applies)}

    def tally(self, cases: Cases, weights: np.ndarray) -> np.ndarray:
        values = cases.values(self.given("value"))
        return np.array([weights.sum(), weights @ values, weights @ values**2])

    def references(self, summary: Summary) -> References:
        weight, _, variance = _moments(summary.tallies[self.name])
        loglik = -weight / 2 * (1 + math.log(2 * math.pi * variance)) if variance > 0 else math.inf
        return References("a constant mean and deviation", summary.counted[self.name], loglik, loglik, 2)

    def compile(self, emitter: Emitter) -> None:
        z = self.where_counted(make("divide", subtract(self.given("value"), self.indices[0]), self.sd))
        log_sd = self.where_counted(make("log", self.sd))
        half_square = make("multiply", make("multiply", z, z), number(-0.5))
        constant = self.where_counted(number(-math.log(2 * math.pi) / 2))
        emitter.add_density(subtract(make("add", half_square, constant), log_sd), [z, log_sd], self.spec.per_person)

    @property
    def error_variance(self) -> Node:
        return make("multiply", self.sd, self.sd)

    def ranges(self, tally: np.ndarray, stuck: bool) -> Iterable[Range]:
        (mean,), sd, code = self.indices, self.sd, VANISHING_DEVIATION
        _, centre, variance = _moments(tally)
        least = max((_VANISHING if stuck else _ROUNDING) * math.sqrt(variance), _ROUNDING * abs(centre) * stuck)
        advice = (
            "As it runs to 0 the density grows without end. The mean then fits some values exactly, as when it holds "
            "the value itself or a class takes tied values. Remove that term or class, or bound the deviation."
        )
        yield Range(code, _SD, sd, least, math.inf, "is {:.2g}", advice)
        if loadings := [derivative(mean, leaf("draw", each)) for each in leaves([mean], "draw")]:
            shared = make("sqrt", make("add", *(make("multiply", each, each) for each in loadings)))
            advice = (
                "It may be on its way to 0, where the outcome would measure the random terms without error and draws "
                "fail. Put the value in place of the latent variable, add indicators, or fix the deviation."
            )
            fault = "is only {:.2g} of that of its random terms"
            yield Range(code, _SD, make("divide", sd, shared), _BESIDE_RANDOM_TERMS, math.inf, fault, advice)

    def predict(self, kernels: Kernels, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return kernels.means(self.indices, point), np.full(len(kernels.cases), np.nan)

    def log_slopes(self, kernels: Kernels, point: np.ndarray, parameter: Node) -> np.ndarray:
        means = kernels.means([self.indices[0], slope_of_mean(self.indices[0], parameter, kernels.model)], point)
        with np.errstate(all="ignore"):
            return means[:, 1:] / means[:, :1]

    def slopes(self, kernels: Kernels, point: np.ndarray, parameter: Node) -> np.ndarray:
        return kernels.means([slope_of_mean(self.indices[0], parameter, kernels.model)], point)

    def draw(self, kernels: Kernels, point: np.ndarray, keys: np.ndarray) -> Values:
        from scipy.special import ndtri  # slow to import

        mean, sd = kernels.means([self.indices[0], self.sd], point).T
        return {"value": mean + sd * ndtri(uniforms(keys))}

    def written(self, cases: Cases, values: Values) -> list[Written]:
        return [written_as(self.spec.value, self.name, values["value"], cases.model.spec)]


def _moments(tally: np.ndarray) -> tuple[float, float, float]:
    weight, total, squares = tally.tolist()
    return (weight, total / weight, max(squares / weight - (total / weight) ** 2, 0.0)) if weight else (0.0, 0.0, 1.0)


def _leading_constants(node: Node, *operations: str) -> list[str]:
    """Of the first term or factor that is a bare parameter."""
    return next(filter(None, map(_bare_constants, node.args if node.op in operations else [node])), [])


def _bare_constants(node: Node) -> list[str]:
    """The parameter that an expression is, or one for each class."""
    plain = all(each.op in ("parameter", "where", "class") for each in walk([node]))
    return leaves([node], "parameter") if plain else []

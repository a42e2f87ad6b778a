"""The top-level outcome of a model that explains only those under `outcomes`."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from logsum_engine.data.cases import Cases
from logsum_engine.data.summary import Summary
from logsum_engine.expressions.document import Entry, Place
from logsum_engine.model.scope import Scope
from logsum_engine.model.spec import DataSpec, OutcomeSpec
from logsum_engine.outcomes.base import Kernels, Outcome, Values, Written
from logsum_engine.outcomes.emitter import Emitter
from logsum_engine.outcomes.references import References


@dataclass(frozen=True)
class Nothing(Outcome):
    kind, keys = "", ()

    @classmethod
    def read(cls, name: str, keys: dict[str, Entry], place: Place) -> OutcomeSpec:
        for key, entry in keys["data"].mapping().items() if "data" in keys else ():
            if key in ("choice", "case", "alternative"):
                entry.place.refuse(f"`{key}` belongs to a top-level choice. Add `alternatives`, or remove it.")
        return OutcomeSpec(name=name, kind=cls.kind, place=place)

    @classmethod
    def bind(cls, spec: OutcomeSpec, scope: Scope, data: DataSpec, observed: bool) -> Self:
        return cls(spec)

    def is_log_concave(self, fixed: dict[str, float]) -> bool:
        return True

    def compile(self, emitter: Emitter) -> None:
        pass

    def references(self, summary: Summary) -> References:
        return References("", 0, 0.0, 0.0, 0)

    def predict(self, kernels: Kernels, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.zeros((len(kernels.cases), 0)), np.full(len(kernels.cases), np.nan)

    def draw(self, kernels: Kernels, point: np.ndarray, keys: np.ndarray) -> Values:
        return {}

    def written(self, cases: Cases, values: Values) -> list[Written]:
        return []

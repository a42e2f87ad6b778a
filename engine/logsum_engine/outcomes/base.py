"""What every kind of outcome says about itself. Draws, classes, weights, partitions and jobs then serve them all."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol, Self

import numpy as np

from logsum_engine.core.notices import Notice
from logsum_engine.data.cases import Cases
from logsum_engine.expressions.document import Entry, Place
from logsum_engine.expressions.graph import Node
from logsum_engine.model.equations import Default, Equations
from logsum_engine.model.scope import Scope
from logsum_engine.model.spec import DataSpec, OutcomeSpec
from logsum_engine.outcomes.emitter import Emitter

# The classical and the robust error of a function of the parameters that has this gradient.
Errors = Callable[[np.ndarray], tuple[float | None, float | None]]


class Kernels(Protocol):
    """What the compiled code can say about one outcome in some cases, averaged over draws and classes."""

    @property
    def cases(self) -> Cases: ...

    def network_means(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of an outcome that is a network: the probabilities as [case, alternative], and the logsums."""
        ...

    def scores_by_label(self, point: np.ndarray) -> np.ndarray:
        """[case, label, 2]: were that label observed, the score of the last parameter and the log-probability."""
        ...

    def log_probabilities(self, cases: Cases, point: np.ndarray) -> np.ndarray:
        """Of what is observed in each of these cases, which are the same ones with other observations."""
        ...


@dataclass(frozen=True)
class Outcome(Equations, ABC):
    kind: ClassVar[str]  # its name in a model file
    keys: ClassVar[tuple[str, ...]]  # those that it reads there
    top_level_keys: ClassVar[tuple[str, ...]] = ()  # any of these makes it a model's top-level outcome
    has_logsum: ClassVar[bool] = False
    has_sections: ClassVar[bool] = False

    # The model file

    @classmethod
    @abstractmethod
    def read(cls, name: str, keys: dict[str, Entry], place: Place) -> OutcomeSpec:
        """Refuses whatever is wrong without a look at the data. A top-level outcome gets all the model's keys."""

    @classmethod
    @abstractmethod
    def bind(cls, spec: Any, scope: Scope, data: DataSpec, observed: bool) -> Self:
        """Resolves the names in what `read` gave. A model for prediction has nothing `observed`."""

    @classmethod
    def choice_nodes(cls, spec: Any, scope: Scope, data: DataSpec) -> tuple[Node, ...]:
        """Of a top-level outcome: what `Cases` reads its chosen alternative from."""
        return ()

    def binding_notices(self, scope: Scope) -> list[Notice]:
        return []

    # The parameters

    def defaults(self) -> Iterable[tuple[Node, Default]]:
        """Expressions that, where they are bare parameters, have a role, start or range of their own."""
        return ()

    def is_log_concave(self, fixed: dict[str, float]) -> bool:
        """In its indices, given the values of the parameters in everything else."""
        return False

    # The likelihood

    @abstractmethod
    def compile(self, emitter: Emitter) -> None:
        """Adds its factors of a case's likelihood."""

    @abstractmethod
    def margins(self, cases: Cases, slopes: np.ndarray) -> np.ndarray:
        """Given `slopes[index, case]` in a coefficient: [any, case], positive where its rise helps what is observed."""

    # Prediction

    def observing(self, cases: Cases, labels: np.ndarray) -> Cases:
        """The cases, had each of them shown the label at this position."""
        return cases.with_choices(labels)

    def predict(self, kernels: Kernels, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """[case, label], and each case's logsum or NaN."""
        probabilities = np.exp(kernels.scores_by_label(point)[..., -1])
        return probabilities, np.full(len(probabilities), np.nan)

    # The result

    def section_sums(self, kernels: Kernels, point: np.ndarray) -> Sequence[np.ndarray]:
        """What one partition adds to `sections`."""
        return ()

    def sections(self, means: Sequence[np.ndarray], errors: Errors) -> dict[str, Any]:
        """Further entries of a fit's record, from the sums over all partitions per unit of weight."""
        return {}

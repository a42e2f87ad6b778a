"""What every kind of outcome says about itself. Draws, classes, weights, partitions and jobs then serve them all."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np

from logsum_engine.core.notices import Notice
from logsum_engine.data.cases import Cases
from logsum_engine.data.faults import unusable
from logsum_engine.data.identifiers import uniforms
from logsum_engine.data.needs import refuse_needed_blanks
from logsum_engine.data.summary import Summary
from logsum_engine.expressions.document import Entry, Place
from logsum_engine.expressions.graph import ONE, ZERO, Node, leaf, make
from logsum_engine.expressions.syntax import Expression
from logsum_engine.model.equations import Default, Equations
from logsum_engine.model.model import Model, Sampled
from logsum_engine.model.scope import Scope
from logsum_engine.model.spec import DataSpec, ModelSpec, OutcomeSpec
from logsum_engine.outcomes.emitter import Emitter
from logsum_engine.outcomes.ranges import Range
from logsum_engine.outcomes.references import References, choice_references

# What an outcome observes, as an array over the cases for each of its own keys. `Outcome.given(key)` is its leaf.
Values = dict[str, np.ndarray]
CHOSEN = "chosen"  # the key of a discrete outcome's label, by position
APPLIES = "counts"  # 1 where an outcome under `outcomes` applies, and for `per: person` only in a person's first case

# The classical and the robust error of a function of the parameters that has this gradient.
Errors = Callable[[np.ndarray], tuple[float | None, float | None]]


class Written(NamedTuple):
    name: str  # of the column, or a name for a new one
    values: np.ndarray  # over the cases or the rows
    is_read: bool  # False where the model computes the value, and could not read it back from a column


class Kernels(Protocol):
    """What the compiled code can say about one outcome in some cases, averaged over draws and classes."""

    @property
    def cases(self) -> Cases: ...

    @property
    def model(self) -> Model: ...

    def network_means(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of an outcome that is a network: the probabilities as [case, alternative], and the logsums."""
        ...

    def scores_by_label(self, point: np.ndarray) -> np.ndarray:
        """[case, label, 2]: were that label observed, the score of the last parameter and the log-probability."""
        ...

    def restated(self, cases: Cases, outcome: Equations) -> "Kernels":
        """For the same people, draws and classes, with other availability and other equations for the outcome."""
        ...

    def checked(self, probabilities: np.ndarray) -> np.ndarray:
        """Refuses parameter values under which they do not add up to 1."""
        ...

    def means(self, nodes: Sequence[Node], point: np.ndarray) -> np.ndarray:
        """[case, node]."""
        ...

    def log_probabilities(self, cases: Cases, point: np.ndarray) -> np.ndarray:
        """Of what is observed in each of these cases, which are the same ones with other observations."""
        ...


@dataclass(frozen=True)
class Outcome(Equations, ABC):
    kind: ClassVar[str]  # its name in a model file
    keys: ClassVar[tuple[str, ...]]  # those that it reads there
    top_level_keys: ClassVar[tuple[str, ...]] = ()  # any of these makes it a model's top-level outcome
    required_keys: ClassVar[tuple[str, ...]] = ()  # under `outcomes`, where a kind without any cannot stand
    is_discrete: ClassVar[bool] = True  # False where its factor is a density
    per_person_remedy: ClassVar[str] = "Give all of a person's rows the same value, or remove `per: person`"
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

    def sampled(self, scope: Scope) -> Sampled | None:
        """Of a top-level outcome that is estimated on a sample of its alternatives."""
        return None

    def sampling_notices(self, model: ModelSpec) -> list[Notice]:
        return []

    # The parameters

    def defaults(self) -> Iterable[tuple[Node, Default]]:
        """Expressions that, where they are bare parameters, have a role, start or range of their own."""
        return ()

    def orderings(self) -> Iterable[tuple[Node, Node]]:
        """Pairs of expressions of which the first may not exceed the second. Linear ones become constraints."""
        return ()

    def starts(self, tally: np.ndarray) -> dict[str, float]:
        """Values that the sample suggests for parameters, by name."""
        return {}

    def is_log_concave(self, fixed: dict[str, float]) -> bool:
        """In its indices, given the values of the parameters in everything else."""
        return False

    # The data

    def applies(self, cases: Cases) -> np.ndarray:
        if self.when is ONE:
            return np.ones(len(cases), bool)
        return self.needed_values(cases, self.when, np.ones(len(cases), bool)) != 0

    @property
    def shows_labels(self) -> bool:
        """Whether the labels that the data show can be set beside the predicted shares. Under selection they cannot."""
        return True

    def premises(self, cases: Cases, applies: np.ndarray) -> Values:
        """As `observe`, but what a prediction needs too, and what a scenario leaves as it was."""
        return {}

    def observe(self, cases: Cases, applies: np.ndarray) -> Values:
        """Refuses bad values in the cases to which it applies, and gives harmless ones in the others."""
        return {}

    def needed_values(self, cases: Cases, node: Node, applies: np.ndarray) -> np.ndarray:
        """A data expression for each case, and 0 where the outcome does not apply."""
        what, by_row = f"the outcome '{self.name}'", cases.rows.numbers(node)
        if (lacking := unusable(by_row) & cases.rows_of(applies, None)).any():
            cases.refuse_unusable(what, (node, lacking))
        values = np.where(applies, cases.require_same_in_case(by_row, node, what), 0.0)
        if self.spec.per_person:
            cases.require_same_in_person(values, node, what, self.per_person_remedy)
        return values

    def refuse_blanks(self, cases: Cases) -> None:
        """Of a top-level outcome, once a column that was compiled is seen to lack a value."""
        refuse_needed_blanks(cases)

    def given(self, key: str) -> Node:
        return leaf("given", (self.name, key))

    def showing(self, cases: Cases, values: Values) -> Cases:
        """The cases, with these values as what the outcome observes."""
        if not self.name and CHOSEN in values:  # `Cases` itself holds the top-level choice
            cases = cases.with_choices(values[CHOSEN])
        return cases.with_given({self.given(key): each * 1.0 for key, each in values.items()}) if values else cases

    def tally(self, cases: Cases, weights: np.ndarray) -> np.ndarray:
        """Sums that add up over partitions, for `starts` and `references`. A case that does not count weighs 0."""
        return np.zeros(0)

    def references(self, summary: Summary) -> References:
        """By default those of the top-level choice, which the summary counts itself."""
        return choice_references(summary.choice_sets, summary.choices, summary.sum_weights, summary.cases)

    # The likelihood

    @abstractmethod
    def compile(self, emitter: Emitter) -> None:
        """Adds its factors of a case's likelihood."""

    def where_counted(self, node: Node) -> Node:
        return make("where", self.given(APPLIES), node, ZERO) if self.name else node

    # The verdicts

    @property
    def makes_one_choice(self) -> bool:
        """Whether a case shows a single label. A ranking or a count may be very improbable in a sound model."""
        return self.is_discrete

    @property
    def locations(self) -> list[Node]:
        """With an error added, these decide what is observed."""
        return list(self.indices)

    @property
    def error_variance(self) -> Node | None:
        """Of the error of its one index, for which a random term could stand in. None where it is not that simple."""
        return None

    def sample_notices(self, tally: np.ndarray) -> list[Notice]:
        """What its own sums show to be wrong, such as a level that nobody has."""
        return []

    def why_unidentified(self, names: Sequence[str]) -> tuple[str, str] | None:
        """The cause and the remedy, where it knows why the likelihood is flat in this group of parameters."""
        return None

    def ranges(self, tally: np.ndarray, stuck: bool) -> Iterable[Range]:
        """Besides those of its nests and scale. The search is `stuck` if it found no maximum."""
        return ()

    def margins(self, cases: Cases, slopes: np.ndarray) -> np.ndarray:
        """Given `slopes[index, case]` in a coefficient: [any, case], positive where its rise helps what is observed.

        By default a rise may both help and harm, so that the coefficient is never taken to separate the cases.
        """
        return np.vstack([slopes, -slopes])

    # Prediction

    def predict(self, kernels: Kernels, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """[case, column], and each case's logsum or NaN."""
        probabilities = np.exp(kernels.scores_by_label(point)[..., -1])
        return probabilities, np.full(len(probabilities), np.nan)

    def log_slopes(self, kernels: Kernels, point: np.ndarray, parameter: Node) -> np.ndarray:
        """[case, column]: the derivative of the logarithm of each prediction in this, the last parameter."""
        return kernels.scores_by_label(point)[..., 0]

    def slopes(self, kernels: Kernels, point: np.ndarray, parameter: Node) -> np.ndarray:
        """As `log_slopes`, of the predictions themselves. This default holds where a prediction of 0 is the least."""
        predicted = self.predict(kernels, point)[0]
        with np.errstate(all="ignore"):
            return np.where(predicted != 0, predicted * self.log_slopes(kernels, point, parameter), 0.0)

    def realised(self, cases: Cases, values: Values) -> np.ndarray:
        """[case, column]: the figures whose means `predict` gives, from what `observe` gave. NaN where unknown."""
        chosen = values.get(CHOSEN, None if self.name else cases.chosen)
        if chosen is not None:
            return (chosen[:, None] == np.arange(len(self.columns))) * 1.0
        if len(values) == len(self.columns) > 0:
            return np.column_stack(list(values.values()))
        return np.full((len(cases), len(self.columns)), np.nan)

    def draw(self, kernels: Kernels, point: np.ndarray, keys: np.ndarray) -> Values:
        """From each case's random key, and kernels that hold one draw and one class for each person."""
        return {CHOSEN: pick(kernels.checked(self.predict(kernels, point)[0]), keys)}

    @abstractmethod
    def written(self, cases: Cases, values: Values) -> list[Written]:
        """Drawn values as the data hold them."""

    # The result

    def section_sums(self, kernels: Kernels, point: np.ndarray) -> Sequence[np.ndarray]:
        """What one partition adds to `sections`."""
        return ()

    def sections(self, means: Sequence[np.ndarray], errors: Errors) -> dict[str, Any]:
        """Further entries of a fit's record, from the sums over all partitions per unit of weight."""
        return {}


def pick(probabilities: np.ndarray, keys: np.ndarray) -> np.ndarray:
    cumulative = probabilities.cumsum(axis=1)
    return (cumulative < uniforms(keys)[:, None] * cumulative[:, -1:]).sum(axis=1)


def written_as(expression: Expression | None, fallback: str, values: np.ndarray, spec: ModelSpec) -> Written:
    name = expression.tree.value if expression is not None and expression.tree.op == "name" else None
    return Written(name or fallback, values, name is not None and name not in spec.variables)


def as_codes(named: dict[str, str | None]) -> np.ndarray:
    """What the data hold for each alternative or level."""
    texts = [name if code is None else code for name, code in named.items()]
    whole = all(len(text) < 18 and text.removeprefix("-").isdecimal() and str(int(text)) == text for text in texts)
    return np.array(list(map(int, texts))) if whole else np.array(texts, object)

"""The kinds of outcome that a model can explain: one module each, behind the interface in `base`."""

from typing import cast

from logsum_engine.model.model import Model
from logsum_engine.model.spec import DataSpec, OutcomeSpec
from logsum_engine.outcomes.base import Outcome
from logsum_engine.outcomes.choice import Choice
from logsum_engine.outcomes.counts import Counts
from logsum_engine.outcomes.further_choice import FurtherChoice
from logsum_engine.outcomes.mdcev import Mdcev
from logsum_engine.outcomes.normal import Normal
from logsum_engine.outcomes.nothing import Nothing
from logsum_engine.outcomes.ordered import Ordered
from logsum_engine.outcomes.probit import Probit
from logsum_engine.outcomes.stages import BestWorst, Ranking
from logsum_engine.outcomes.zones import ZoneChoice

KINDS: dict[str, type[Outcome]] = {each.kind: each for each in (Nothing, Choice, Probit, Normal, Ordered, Mdcev)}


def kind_of(spec: OutcomeSpec, data: DataSpec) -> type[Outcome]:
    """A choice is written in one way, and has a class for each way in which it can be observed."""
    if spec.kind != Choice.kind:
        return KINDS[spec.kind]
    by_response = {"choice": Choice, "ranking": Ranking, "rank": Ranking, "worst": BestWorst, "counts": Counts}
    if spec.choice_set.zones and data.case is None:
        by_response["choice"] = ZoneChoice
    return FurtherChoice if spec.name else by_response[data.response]


def outcomes_of(model: Model) -> tuple[Outcome, ...]:
    """The layers below know them only as `Equations`."""
    return cast(tuple[Outcome, ...], model.outcomes)

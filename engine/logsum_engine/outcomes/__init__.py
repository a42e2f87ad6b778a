"""The kinds of outcome that a model can explain: one module each, behind the interface in `base`."""

from typing import cast

from logsum_engine.model.model import Model
from logsum_engine.outcomes.base import Outcome
from logsum_engine.outcomes.choice import Choice
from logsum_engine.outcomes.mdcev import Mdcev
from logsum_engine.outcomes.normal import Normal
from logsum_engine.outcomes.nothing import Nothing
from logsum_engine.outcomes.ordered import Ordered
from logsum_engine.outcomes.probit import Probit

KINDS: dict[str, type[Outcome]] = {each.kind: each for each in (Nothing, Choice, Probit, Normal, Ordered, Mdcev)}


def outcomes_of(model: Model) -> tuple[Outcome, ...]:
    """The layers below know them only as `Equations`."""
    return cast(tuple[Outcome, ...], model.outcomes)

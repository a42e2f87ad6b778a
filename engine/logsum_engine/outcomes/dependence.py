"""Finds where one outcome reads what another observes, as a departure time that depends on the chosen mode."""

from logsum_engine.core.errors import ModelError
from logsum_engine.core.notices import Notice, listing
from logsum_engine.expressions.graph import Node
from logsum_engine.model.equations import Equations
from logsum_engine.model.inputs import names_read, quantities_in
from logsum_engine.model.model import Model
from logsum_engine.model.scope import Scope
from logsum_engine.outcomes import outcomes_of
from logsum_engine.outcomes.base import Outcome
from logsum_engine.outcomes.probit import Probit


def columns_read(outcome: Outcome) -> list[str]:
    """Those on which its prediction depends, or whether it applies."""
    return names_read([*outcome.expressions, *outcome.available, *conditions_of(outcome)])


def conditions_of(outcome: Equations) -> list[Node]:
    """Its `when`, and that of a probit's second equation."""
    return [outcome.when, outcome.selection] if isinstance(outcome, Probit) else [outcome.when]


def outcomes_read(model: Model) -> list[str]:
    """The columns that one outcome observes and another reads."""
    outcomes, found = outcomes_of(model), []
    for outcome in outcomes if len(outcomes) > 1 else ():
        others = {column for other in outcomes if other is not outcome for column in columns_read(other)}
        others.update(names_read(model.membership))
        covariates = columns_read(outcome)
        for node in observed_nodes(outcome, model):
            # Of `spending / income`, only its own covariates are known not to be the outcome. So all the rest count.
            columns = quantities_in([node])
            columns = [each for each in columns if each not in covariates] or columns
            found += columns if others.issuperset(columns) else []
    return list(dict.fromkeys(found))


def dependence_notices(model: Model) -> list[Notice]:
    if not (columns := outcomes_read(model)):
        return []
    message = (
        f"An outcome depends on {listing(map(repr, columns))}, which the model also explains. These figures keep that "
        "as it is in the data, so they leave out whatever acts through it. To include that, `sample` from changed data."
    )
    return [Notice("outcome_as_covariate", message)]


def observed_nodes(outcome: Outcome, model: Model) -> list[Node]:
    """A model for prediction has not resolved them, and its data may lack them."""
    scope, data = Scope(model.spec, model.columns), model.spec.data
    scope.may_lack_columns = True
    try:
        if isinstance(outcome, Probit):  # its `observed` and its choice hold the selection too
            return list(map(scope.data, outcome.spec.flags))
        choices = () if outcome.name else outcome.choice_nodes(outcome.spec, scope, data)
        return [*choices, *outcome.bind(outcome.spec, scope, data, True).observed]
    except ModelError:
        return []

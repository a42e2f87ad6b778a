"""Says why a group of parameters is not identified, and what to do about it."""

from collections.abc import Sequence

import numpy as np

from logsum_engine.core.notices import Notice, listing
from logsum_engine.data.summary import Summary
from logsum_engine.diagnostics.flatness import Flatness
from logsum_engine.diagnostics.uses import ParameterUses, parameters_in
from logsum_engine.expressions.graph import ZERO, leaves
from logsum_engine.model.equations import Role
from logsum_engine.model.inputs import quantities_in
from logsum_engine.model.model import Model
from logsum_engine.outcomes import outcomes_of

Cause = tuple[str, str]  # what is wrong, and the remedy


def unidentified(names: Sequence[str], cause: str, remedy: str) -> Notice:
    verb = "is" if len(names) == 1 else "are"
    return Notice("unidentified", f"{listing(names)} {verb} not identified: {cause}. {remedy}.", tuple(names))


def cause_in(notice: Notice) -> str:
    """The cause that `unidentified` was given."""
    return notice.message.partition(" not identified: ")[2].rpartition(". ")[0]


def structural_notices(model: Model, summary: Summary, flatness: Flatness) -> list[Notice]:
    """Groups with the same cause share a notice."""
    uses, names = ParameterUses(model), model.parameter_names
    by_cause: dict[Cause, set[int]] = {}
    for group in flatness.groups:
        members = [names[index] for index in group]
        if known := next(filter(None, (each.why_unidentified(members) for each in outcomes_of(model))), None):
            cause = known
        elif len(group) == 1:
            cause = _alone(uses, summary, members[0], bool(flatness.idle[group[0]]))
        else:
            cause = _together(uses, summary, members)
        by_cause.setdefault(cause, set()).update(group)
    return [unidentified([names[index] for index in sorted(group)], *cause) for cause, group in by_cause.items()]


def _alone(uses: ParameterUses, summary: Summary, name: str, idle: bool) -> Cause:
    model, users = uses.model, uses.indices[name]
    if name in uses.lambdas - uses.scale and not users:
        nests = [nest for each in model.outcomes for nest in each.nests if name in parameters_in(nest.lambda_)]
        which = listing(repr(nest.name) for nest in nests)
        if all(len(nest.members) == 1 for nest in nests):
            return (
                f"the nest {which} has one member, so its lambda changes nothing",
                "Remove the nest (its member then hangs from the root), or set its lambda to 1",
            )
        reached = _reached(model, summary)
        if all(
            nest in model.nests and reached[[each.node for each in nest.members]].sum(axis=0).max() < 2
            for nest in nests
        ):
            return (
                f"no case has two members of the nest {which} available, so it acts as a nest of one member",
                "Remove the nest, or check `available`",
            )
    owners = [each for each in model.outcomes if name in parameters_in(*each.expressions)]
    if owners and not any(summary.counted[each.name] for each in owners):
        return f"the outcome '{owners[0].name}' counts in no case", "Check its `when` against the filter"
    if name in uses.allocations:
        return "this allocation changes no probability", "Fix it, or let its nests have lambdas below 1"
    if name in uses.membership and not idle:
        if not all(name in parameters_in(each) for each in model.membership):
            return "the classes do not differ in any utility", "Give them parameters of their own with {class}"
        return "the term is the same in every class's membership, so it cancels", "Leave it out of one class"
    if name in uses.structure | uses.thresholds and not idle:
        return "no probability in this sample depends on it", "Fix it, or remove it"
    if users and model.top.has_utilities and not any(of or summary.available[at] for of, at in users):
        which = listing(model.alternatives[at] for _, at in users)
        return f"{which} is available in no case", "Check `available` and the filter, or fix the parameter at 0"
    if users and all(node is ZERO for node in uses.slopes(name).values()):
        return "it appears in comparisons only, which have no slope", "Fix it, and compare fits at several values"
    if idle:
        return (
            "what it multiplies is 0 in every case that counts",
            "Check the variable against the filter and `available`, or remove the term",
        )
    if not any(each.has_utilities for each in owners):
        return "nothing that is observed in this sample depends on it", "Fix it, or remove it"
    return (
        "the term adds the same to every available alternative's utility, so it cancels",
        "Give a variable of the traveller a coefficient in some alternatives only, or remove the term",
    )


def _together(uses: ParameterUses, summary: Summary, group: list[str]) -> Cause:
    """The group's first parameter is the one to fix."""
    model, first, members = uses.model, group[0], set(group)
    if members & uses.scale:
        return (
            "the scale trades off against other parameters, and only their products are determined",
            f"Fix {first}, so that the scale is 1 for one group of cases",
        )
    if members & uses.allocations:
        return (
            "an allocation trades off against constants or other allocations",
            f"Make each alternative's allocations sum to 1, as `a` and `1 - a` do, or fix {first}",
        )
    if members <= uses.lambdas:
        return "only a combination of these lambdas is determined", f"Fix {first}, or merge their nests"
    if members & uses.lambdas:
        return (
            "the lambda acts as a scale of the utilities, as it does when one nest holds every available alternative",
            f"Fix {first} at 1, or remove the nest",
        )
    if members <= uses.membership:
        return (
            "only differences between the classes' membership utilities count, and these terms leave them unchanged",
            f"Set one class's membership utility to 0, or remove {first}",
        )
    if cause := _beside_thresholds(uses, group) or _without_scale(uses, group):
        return cause
    if (common := _beside_class_terms(uses, group)) is not None:
        return (
            f"each class has its own such term, so the common {common} adds nothing",
            f"Remove {common}, or one class's term",
        )
    if members & uses.membership or any(len(members.intersection(each)) > 1 for each in model.class_siblings):
        return (
            "the choices cannot tell the latent classes' shares from their coefficients",
            "Set `panel` if people made several choices, add variables to the utilities, or use fewer classes",
        )
    if (
        members & uses.deviations
        and not members <= uses.deviations
        and all(map(uses.is_linear, members - uses.deviations))
    ):
        return (
            "the coefficients alone reproduce every share, which leaves nothing to measure a random term by",
            "Set `panel` if people made several choices, add a continuous variable, or remove the random term",
        )
    if any(each.role is Role.CORRELATION and each.name in members for each in model.parameters):
        return (
            "the correlation cannot be told from the coefficients",
            f"Put a variable in the first outcome's index that the other index lacks, or fix {first}",
        )
    if nouns := [uses.auxiliary[name] for name in group if name in uses.auxiliary]:
        return f"only a combination of them is determined, in {listing(dict.fromkeys(nouns))}", f"Fix {first}"
    if not all(map(uses.is_linear, group)):
        return (
            "only a product or other combination of them is determined, as with a free scale of all coefficients",
            f"Fix {first}",
        )
    slopes = [uses.all_slopes(name) for name in group]
    columns = {frozenset(quantities_in(each)) for each in slopes}
    users = [each for name in group for each in uses.indices[name]]
    outcome = model.outcomes[users[0][0] if users else 0]
    offered = len(outcome.indices) if outcome.name else (summary.available > 0).sum()
    is_full_set = outcome.has_utilities and len(set(users)) == len(users) >= offered
    if not any(node.has_data for each in slopes for node in each):
        if is_full_set:
            return (
                "they are a full set of constants, but only differences in utility count",
                f"Remove one, such as {first}, or use `constants: BASE`",
            )
        return "these constants overlap, so that one follows from the others", f"Remove one, such as {first}"
    if is_full_set and len(columns) == 1:
        return (
            "one variable has a coefficient in every alternative, but only differences in utility count",
            f"Remove one, such as {first}",
        )
    which = listing(sorted(map(repr, frozenset().union(*columns)))) or "the other outcome"
    return (
        f"their terms are collinear (they read {which}), "
        "as a constant is with dummies for all categories or with a column that barely varies",
        f"Remove one, such as {first}",
    )


def _beside_class_terms(uses: ParameterUses, group: list[str]) -> str | None:
    """The one parameter that all classes share, where the others are one term's coefficients for each class."""
    common = [name for name in group if name not in uses.by_class]
    is_one_term = set(group) - set(common) in map(set, uses.model.class_siblings)
    return common[0] if len(common) == 1 and is_one_term and all(map(uses.is_linear, group)) else None


def _beside_thresholds(uses: ParameterUses, group: list[str]) -> Cause | None:
    others = [name for name in group if name not in uses.thresholds]
    if len(others) == len(group) or not others:
        return None
    means = [name for name in others if name in uses.means]
    if constants := [name for name in means if not quantities_in(uses.all_slopes(name))]:
        return (
            "free thresholds take up the mean of a latent variable, which thus has no origin",
            f"Remove {constants[0]} from the random term's `mean`, or fix one threshold",
        )
    if not all(map(uses.is_linear, group)):
        return None
    if columns := quantities_in([node for name in others for node in uses.all_slopes(name)]):
        return (
            f"free thresholds act as a constant, with which these terms are collinear (they read "
            f"{listing(sorted(map(repr, columns)))}), as dummies for all categories are",
            f"Remove one, such as {others[-1]}",
        )
    return (
        "a constant in the index does the same as a shift of all the free thresholds",
        f"Remove {others[-1]}, or fix one threshold",
    )


def _without_scale(uses: ParameterUses, group: list[str]) -> Cause | None:
    """A latent variable is a random term that an outcome under `outcomes` holds."""
    model = uses.model
    for term in (model.random[each] for each in leaves(model.further, "draw")):
        is_lognormal = term.distribution == "lognormal"  # whose mean sets its size
        own = [name for name in group if name in parameters_in(term.mean if is_lognormal else term.deviation)]
        if own and set(group) - parameters_in(term.value):
            return (
                f"the latent variable '{term.name}' has no scale, so only its products with the loadings are "
                "determined",
                f"Fix {own[0]} at {0 if is_lognormal else 1}, or fix one loading at 1",
            )
    return None


def _reached(model: Model, summary: Summary) -> np.ndarray:
    """[node, choice set]: whether an alternative under it is available."""
    reached = list(summary.choice_sets.T)
    for nest in model.nests:
        reached.append(np.any([reached[member.node] for member in nest.members], axis=0))
    return np.array(reached)


def local_notice(uses: ParameterUses, names: list[str]) -> Notice:
    """For a direction that is flat at the estimates, though not at other values."""
    members = set(names)
    if members & uses.allocations:
        cause, remedy = (
            "an allocation has no effect where its nests' lambdas are 1",
            "Fix it, or drop the cross-nesting",
        )
    elif members & (uses.membership | uses.by_class):
        cause, remedy = "a latent class is empty or equal to another", "Use fewer classes"
    elif members & uses.lambdas:
        cause, remedy = "the nest has no effect on the choices made", "Fix its lambda, or remove the nest"
    else:
        cause = "the data hold too little on it, or a parameter that multiplies it is 0"
        remedy = "Fix or remove a parameter"
    return unidentified(names, f"the log-likelihood is flat there at these estimates, as when {cause}", remedy)

"""Reads written nests, and orders any nests into a network under one root."""

import graphlib
from collections.abc import Sequence

from logsum_engine.core import limits
from logsum_engine.core.errors import suggestion
from logsum_engine.expressions.document import Entry, Place
from logsum_engine.expressions.syntax import Expression, parse_entry
from logsum_engine.model.choice_set import groups_of
from logsum_engine.model.spec import ChoiceSet, MemberSpec, NestSpec

ROOT = ""


def read_nests(entry: Entry, choice_set: ChoiceSet) -> list[NestSpec]:
    written = entry.mapping()
    entry.place.limit(len(written), limits.NESTS, "nests")
    groups = groups_of(choice_set)
    alternatives = set(choice_set.names)
    nests, size = list[NestSpec](), 0
    for name, nest in written.items():
        if name in alternatives:
            nest.place.refuse(f"'{name}' is already an alternative. Give the nest another name.")
        keys = nest.mapping(("lambda", "members"), required=("lambda", "members"))
        members: dict[int | str, MemberSpec] = {}
        for member, allocation, place in _listed(keys["members"]):
            # A nest may bear the name of the level that it holds.
            is_nest = member in written and not (member == name and member in groups)
            if not is_nest and member not in groups:
                hint = suggestion(member, [*groups, *written]) or " Check the name."
                place.refuse(f"'{member}' is neither an alternative, a level nor a nest.{hint}")
            targets: Sequence[int | str] = [member] if is_nest else groups[member]
            for target in targets:
                if target in members:
                    place.refuse(f"'{member}' repeats a member of the nest '{name}'. List each member once.")
                members[target] = MemberSpec(target, allocation)
        if not members:
            nest.place.refuse(f"the nest '{name}' has no members. List some, or remove it.")
        size += len(members)
        limit_nests(len(nests) + 1, size, choice_set, nest.place)
        lambda_ = parse_entry(keys["lambda"])
        nests.append(NestSpec(name, nest.place, tuple(members.values()), lambda_, placeholders=(("nest", name),)))
    return nests


def limit_nests(nests: int, members: int, choice_set: ChoiceSet, place: Place) -> None:
    count = len(choice_set.alternatives)
    place.limit(nests, max(limits.NESTS, count), "nests")
    place.limit(members, max(limits.NEST_MEMBERS, 3 * count), "nest members")


def _listed(members: Entry) -> list[tuple[str, Expression | float, Place]]:
    if isinstance(members.value, dict):
        return [(name, parse_entry(share), share.place) for name, share in members.value.items()]
    return [(member.text(), 1.0, member.place) for member in members.items()]


def rooted(nests: Sequence[NestSpec], choice_set: ChoiceSet, place: Place) -> tuple[NestSpec, ...]:
    """Members before their nests, and last a root that holds whatever no nest does."""
    by_name = {nest.name: nest for nest in nests}
    held = {member.target for nest in nests for member in nest.members}
    loose: list[int | str] = [*range(len(choice_set.alternatives)), *(name for name in by_name if name != ROOT)]
    members = by_name[ROOT].members if ROOT in by_name else ()
    by_name[ROOT] = NestSpec(ROOT, place, members + tuple(MemberSpec(each) for each in loose if each not in held))
    inner = {name: [m.target for m in nest.members if isinstance(m.target, str)] for name, nest in by_name.items()}
    try:
        order = list(graphlib.TopologicalSorter(inner).static_order())
    except graphlib.CycleError as error:
        cycle = error.args[1][::-1]
        by_name[cycle[0]].place.refuse(
            f"the nests form a cycle: {' holds '.join(cycle)}. Remove one of these memberships.", "nest_cycle"
        )
    height: dict[str, int] = {}
    for name in order:
        height[name] = max((height[member] + 1 for member in inner[name]), default=0)
    place.limit(height[ROOT], limits.NEST_DEPTH, "levels of nests")
    return tuple(sorted(by_name.values(), key=lambda nest: height[nest.name]))

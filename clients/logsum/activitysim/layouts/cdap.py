"""The coordinated daily activity pattern: a household chooses one activity for each of up to five members."""

import itertools
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from logsum.activitysim.bundles import Folder
from logsum.activitysim.choices import CHOICE, RESERVED, SEGMENT, Choices, Selector, Term, Variable, segment_column
from logsum.activitysim.coefficients import ONE, UNAVAILABLE, Coefficients, Formula
from logsum.activitysim.config_files import ConfigFile
from logsum.activitysim.errors import BundleError
from logsum.activitysim.layouts.choosers import NO_CHOICE, UNAVAILABLE_CHOICE, Choosers
from logsum.activitysim.names import Names
from logsum.activitysim.settings import Settings
from logsum.activitysim.spec import Spec, TermValues, is_barred
from logsum.activitysim.tables import labels
from logsum_engine.core.notices import Notice, listing

_ACTIVITIES = "MNH"
_MOST_MEMBERS, _MOST_WORKERS, _MOST_CHILDREN = 5, 2, 3  # as in the simulator
_REMARKS = [
    "An alternative gives each member's activity: M (mandatory), N (non-mandatory) or H (at home).",
    "Columns that end in _p1 to _p5 describe the members. The variable M_2 is the second member's own utility of M,",
    "and M_13 is what the first and third gain by both choosing it. `has_3` is true where there is a third member.",
]


@dataclass(frozen=True)
class _Interaction:
    activity: str
    types: str  # the members' person types in order, or nothing for a whole household
    count: int
    formula: Formula


class _Households:
    """The columns and terms of the model, as they are added."""

    def __init__(self, name: str, members: np.ndarray) -> None:
        self.name, self.members = name, members  # [household, place]: the person's row, or -1
        self.size = (members >= 0).sum(axis=1)
        self.places = range(self.size.max())
        self.columns: dict[str, np.ndarray] = {f"has_{place + 1}": self.size > place for place in self.places}
        self.columns |= {f"size_{place + 1}": self.size == place + 1 for place in self.places}
        self.shared: dict[tuple[str, tuple[int, ...]], list[Term]] = {}  # by activity, and the places that choose it
        self.barred: dict[tuple[str, tuple[int, ...]], np.ndarray] = {}

    def of_member(self, by_person: np.ndarray, place: int) -> np.ndarray:
        return np.where(self.size > place, by_person[self.members[:, place]], by_person.dtype.type(0))

    def add(self, activity: str, places: tuple[int, ...], formula: Formula, column: str, values: np.ndarray) -> None:
        if formula.start <= UNAVAILABLE:
            self.barred[activity, places] = self.barred.get((activity, places), False) | (values != 0)
        # A term that is 0 for everyone stays once, so that its coefficient is reported as one that nothing informs.
        elif (values.any() or places == tuple(range(len(places)))) and (formula.start or not formula.is_held):
            self.columns[column] = values
            self.shared.setdefault((activity, places), []).append(Term({self.name: formula}, (column,)))


def read_cdap(folder: Folder, name: str, spec: Spec, path: Path) -> Choices:
    if folder.settings.get("ADD_JOINT_TOUR_UTILITY"):
        raise BundleError(
            f"'{folder.path}' has ADD_JOINT_TOUR_UTILITY, and logsum does not read the joint tour alternatives that "
            "this adds. Estimate this component with ActivitySim's own tools.",
            "unsupported",
        )
    if sorted(spec.columns) != sorted(_ACTIVITIES):
        raise BundleError(f"'{spec.path}' must have the columns M, N and H, not {listing(spec.columns)}. Correct it.")
    people = Choosers(path)
    people.require_some()
    household, ids = pd.factorize(people.table.require("household_id"), use_na_sentinel=False)
    types = labels(people.table.require("ptype"))
    if not all(len(each) == 1 and each.isdecimal() for each in set(types)):
        raise BundleError(f"Each ptype in '{path}' must be one digit. Correct the data and write the bundle again.")
    members = _members(household, types.astype(int), ~pd.Index(people.ids).duplicated(keep="last"), folder.settings)
    model = _Households(name, members)
    _add_own_utilities(model, spec, TermValues([(people.table, slice(None))], len(types), folder.settings))
    interactions, notices = _interactions(folder, spec.coefficients)
    _add_interactions(model, interactions, types.astype(int))

    patterns = ["".join(each) for place in model.places for each in itertools.product(_ACTIVITIES, repeat=place + 1)]
    observed = [people.observed[row[row >= 0]] for row in members]
    chosen = pd.Index(patterns).get_indexer(["".join(each) if all(each) else "" for each in observed])
    variables = {_variable(*key): Variable(terms) for key, terms in model.shared.items()}
    model.columns |= {f"may_{_variable(*key)}": ~barred for key, barred in model.barred.items()}
    utilities: dict[Selector, list[Term]] = {}
    available = {}
    for pattern in patterns:
        holding = [key for key in model.shared | model.barred if _holds(pattern, *key)]
        # The factor, which is 1 here, has the engine work each variable out once, rather than once for each pattern.
        utilities[pattern,] = [
            Term({name: ONE}, (_variable(*key), f"has_{key[1][-1] + 1}")) for key in holding if key in model.shared
        ]
        available[pattern] = (
            f"size_{len(pattern)}",
            *(f"may_{_variable(*key)}" for key in holding if key in model.barred),
        )
    barred = np.zeros(len(ids), bool)
    for each in interactions:
        if not each.types and 1 < each.count <= len(model.places):
            if each.formula.start > UNAVAILABLE:
                utilities[each.activity * each.count,].append(Term({name: each.formula}))
            else:
                model.columns["never"] = np.zeros(len(ids), bool)
                available[each.activity * each.count] += ("never",)
    for position in np.unique(chosen[chosen >= 0]):
        barred |= (chosen == position) & ~np.all(
            [model.columns[each] for each in available[patterns[position]]], axis=0
        )

    kept = (chosen >= 0) & ~barred
    if not kept.any():
        raise BundleError(f"No household of '{path}' chose an available pattern. Check its override_choice.")
    columns = {"household_id": ids, SEGMENT: segment_column(np.full(len(ids), name, object)), CHOICE: chosen}
    causes = {NO_CHOICE: chosen < 0, UNAVAILABLE_CHOICE: barred}
    return Choices(
        name,
        "household_id",
        patterns,
        pd.DataFrame({each: values[kept] for each, values in (columns | model.columns).items()}, copy=False),
        utilities,
        variables,
        available,
        attributes=lambda: _household_attributes(people, household, kept),
        counts_as={each: list(each) for each in patterns},
        dropped={cause: list(labels(ids[at])) for cause, at in causes.items() if at.any()},
        notices=notices,
        remarks=_REMARKS,
    )


def _variable(activity: str, places: tuple[int, ...]) -> str:
    return f"{activity}_{''.join(str(place + 1) for place in places)}"


def _holds(pattern: str, activity: str, places: tuple[int, ...]) -> bool:
    return places[-1] < len(pattern) and all(pattern[place] == activity for place in places)


def _members(household: np.ndarray, types: np.ndarray, counts: np.ndarray, settings: Settings) -> np.ndarray:
    """Workers come first and then children, each by type, and then the rest in the order of the file.

    The simulator fills the last places at random, and does not store whom it drew.
    """
    groups = settings.get("PERSON_TYPE_MAP", {})
    people = pd.DataFrame({"household": household, "type": types, "rank": 2, "order": 0})[counts]
    for rank, (key, usual, most) in enumerate(
        [("WORKER", [1, 2], _MOST_WORKERS), ("CHILD", [6, 7, 8], _MOST_CHILDREN)]
    ):
        eligible = people[np.isin(people["type"], groups.get(key, usual))].sort_values("type", kind="stable")
        first = eligible.groupby("household").head(most)
        people.loc[first.index, "rank"], people.loc[first.index, "order"] = rank, first["type"]
    people = people.sort_values(["rank", "order"], kind="stable").groupby("household").head(_MOST_MEMBERS)
    members = np.full((household.max() + 1, _MOST_MEMBERS), -1)
    members[people["household"], people.groupby("household").cumcount()] = people.index
    return members


def _household_attributes(people: Choosers, household: np.ndarray, kept: np.ndarray) -> pd.DataFrame:
    """The columns in which a household's members agree."""
    frame = people.table.frame(people.table.names)
    grouped = frame.groupby(household)
    return grouped.first().loc[kept, grouped.nunique().max() <= 1]


def _add_own_utilities(model: _Households, spec: Spec, source: TermValues) -> None:
    names = Names(RESERVED)
    for row in spec.rows:
        values, column = source.computed(row), names.new(row.title)
        for activity in row.cells:
            cell = spec.cell(row, [(model.name, activity)])
            if cell.bars:
                is_barred(row, values, np.ones(len(values), bool))
            for formula in [Formula.number(UNAVAILABLE)] if cell.bars else cell.formulas.values():
                for place in model.places:
                    model.add(activity, (place,), formula, f"{column}_p{place + 1}", model.of_member(values, place))


def _add_interactions(model: _Households, interactions: list[_Interaction], types: np.ndarray) -> None:
    by_place = np.array([model.of_member(types, place) for place in model.places])
    for count in sorted({each.count for each in interactions if each.types}):
        for places in itertools.combinations(model.places, count):
            spelled = 10 ** np.arange(count)[::-1] @ np.sort(by_place[list(places)], axis=0)
            counts = model.size > max(places[-1], 1)  # someone who lives alone has only their own utility
            for each in interactions:
                if each.types and each.count == count:
                    column = f"types_{each.types}_{'_'.join(f'p{place + 1}' for place in places)}"
                    model.add(each.activity, places, each.formula, column, counts & (spelled == int(each.types)))


def _interactions(folder: Folder, coefficients: Coefficients) -> tuple[list[_Interaction], list[Notice]]:
    """The bundle has numbers where the configs had names, so each is found again by what the names spell."""
    path = folder.find(r"(\w*_)?interaction_coefficients\.csv") or folder.path / "cdap_interaction_coefficients.csv"
    file = ConfigFile(path)
    file.require("activity", "interaction_ptypes", "coefficient")
    spelled: dict[tuple[str, str], list[str]] = {}
    for name in coefficients.by_name:
        if found := re.fullmatch(r"coef_([MNH])((?:_(?:\d+|x+))+)", name):
            for types in found[2].split("_")[1:]:
                spelled.setdefault((found[1], types), []).append(name)
    interactions, unnamed = {}, []
    for row in file.rows:
        activity, types, cell = row["activity"], row["interaction_ptypes"].removesuffix(".0"), row["coefficient"]
        count = str(len(types)) if types else row.get("cardinality", "")
        if activity not in set(_ACTIVITIES) or not re.fullmatch(r"[0-9]{0,5}|\*+", types) or not count.isdecimal():
            raise BundleError(f"'{path}' has a row for '{activity}' and '{types}'. Give M, N or H, and person types.")
        types, place = types.strip("*"), f"The row {activity} {types} of {path.name}"
        formula = coefficients.formula(cell, "", place)
        if not formula.coefficients and formula.start > UNAVAILABLE:
            names = spelled.get((activity, types or "x" * min(int(count), 2 * _MOST_MEMBERS)), [])
            if len(names) > 1:
                names = [each for each in names if coefficients.by_name[each].start == formula.start]
            if len(names) == 1:
                formula = coefficients.formula(names[0], "", place)
            elif formula.start:
                unnamed.append(f"{activity} {types or '*' * min(int(count), 2 * _MOST_MEMBERS)}")
        interactions[activity, types, count] = _Interaction(activity, types, int(count), formula)
    message = (
        f"No one coefficient's name spells the interactions {listing(unnamed)}, so they keep their numbers. To "
        f"estimate them, write their coefficients' names in {path.name}, in a copy of the bundle."
    )
    return list(interactions.values()), [Notice("unnamed_interaction", message)] if unnamed else []

"""Reads NESTS as the simulator does: a nest's scale is the product of the coefficients from the top down to it."""

from collections.abc import Mapping, Sequence
from typing import Any

from logsum.activitysim.choices import Nest, Term
from logsum.activitysim.coefficients import ONE, Coefficients, Formula
from logsum.activitysim.errors import BundleError
from logsum.activitysim.names import Names
from logsum.activitysim.settings import Settings
from logsum_engine.core import limits
from logsum_engine.core.notices import listing


def read_nests(
    settings: Settings, coefficients: Coefficients, segments: Sequence[str], alternatives: Mapping[str, str]
) -> tuple[list[Nest], Term | None]:
    """The nests below the top one, and its own coefficient. `alternatives` gives the model's name for each column."""
    kind = settings.get("LOGIT_TYPE", "MNL")
    if kind == "MNL":
        return [], None
    if kind != "NL" or "NESTS" not in settings:
        raise BundleError(f"LOGIT_TYPE is {kind!r:.40}. It must be MNL, or NL with NESTS. Correct the settings.")
    nests: list[Nest] = []
    names, unplaced = Names(alternatives.values()), dict(alternatives)

    def own(entry: Any) -> dict[str, Formula]:
        if not {"name", "coefficient"} <= entry.keys() or not isinstance(entry.get("alternatives"), list):
            raise BundleError("Each of NESTS needs a name, a coefficient and a list of alternatives. Correct them.")
        place = f"The nest {entry['name']}"
        formulas = {each: coefficients.formula(str(entry["coefficient"]), each, place) for each in segments}
        if min(each.start for each in formulas.values()) <= 0:
            raise BundleError(f"{place} has a coefficient of 0 or less. Give it one above 0, and at most 1.")
        return formulas

    def member(entry: Any, above: dict[str, Formula], depth: int) -> str:
        if not isinstance(entry, dict):
            if str(entry) not in unplaced:
                raise BundleError(f"NESTS holds '{entry}' twice, or the spec has no such column. Correct the settings.")
            return unplaced.pop(str(entry))
        if depth > limits.NEST_DEPTH or not entry.get("alternatives"):
            raise BundleError("One of NESTS is empty, or they are nested too deeply. Correct the settings.")
        scale = {each: _settled(above[each].times(formula)) for each, formula in own(entry).items()}
        members = tuple(member(each, scale, depth + 1) for each in entry["alternatives"])
        nests.append(Nest(name := names.new(str(entry["name"])), Term(scale, name=f"lambda_{name}"), members))
        return name

    root = {each: _settled(formula) for each, formula in own(settings["NESTS"]).items()}
    for entry in settings["NESTS"]["alternatives"]:
        member(entry, dict.fromkeys(segments, ONE), 1)
    if unplaced:
        raise BundleError(f"No nest holds {listing(unplaced)}. Add them to NESTS.")
    return nests, None if set(root.values()) == {ONE} else Term(root, name="root")


def _settled(formula: Formula) -> Formula:
    """A number where nothing in it is estimated, from which the engine knows that there is only one optimum."""
    return Formula.number(formula.start) if formula.is_held else formula

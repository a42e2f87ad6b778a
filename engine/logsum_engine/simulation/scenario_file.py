"""Reads a scenario file. Its names are resolved later, against a model and a data set."""

import functools
import itertools
import math
from dataclasses import dataclass
from decimal import Decimal

from logsum_engine.core.errors import LimitError
from logsum_engine.expressions.document import Entry, Place, parse_document
from logsum_engine.expressions.syntax import Expression, parse_entry
from logsum_engine.simulation import limits

BASE = "base"
_LABEL = "scenario file"


@dataclass(frozen=True)
class ChangeSpec:
    column: str  # may hold placeholders
    selector: str | None
    expression: Expression


@dataclass(frozen=True)
class ScenarioSpec:
    name: str
    place: Place
    changes: tuple[ChangeSpec, ...]
    sweep: str = ""
    settings: tuple[tuple[str, float], ...] = ()  # of the sweep's variables


@functools.lru_cache(maxsize=4)
def read_scenarios(text: str) -> tuple[ScenarioSpec, ...]:
    """Without the base. No text means no scenarios."""
    if not text:
        return ()
    document = parse_document(text, _LABEL)
    if isinstance(document.value, dict) and document.value and not document.value.keys() & {"scenarios", "sweeps"}:
        document.place.refuse(f"unknown key '{next(iter(document.value))}'. Put scenarios under the key `scenarios`.")
    found: dict[str, ScenarioSpec] = {}
    for section, entries in document.mapping(("scenarios", "sweeps")).items():
        for name, entry in entries.mapping().items():
            for each in _sweep(name, entry) if section == "sweeps" else [_scenario(name, entry)]:
                if each.name == BASE:
                    entry.place.refuse(f"the name '{BASE}' is reserved for the unchanged data. Use another name.")
                if each.name in found:
                    entry.place.refuse(f"two scenarios are named '{each.name}'. List each name or value once.")
                found[each.name] = each
                _limit(len(found), entry.place)
    if not found:
        document.place.refuse("there are no scenarios. Write `scenarios: {NAME: {COLUMN: EXPRESSION}}`.")
    return tuple(found.values())


def _limit(count: int, place: Place) -> None:
    if count > limits.SCENARIOS:
        raise LimitError(
            f"{place}: more than {limits.SCENARIOS} scenarios, with sweeps written out, which is the limit. "
            "Use fewer values or several jobs."
        )


def _scenario(name: str, entry: Entry) -> ScenarioSpec:
    return ScenarioSpec(name, entry.place, _changes(entry))


def _changes(entry: Entry) -> tuple[ChangeSpec, ...]:
    changes = []
    for key, written in entry.mapping().items():
        selected = written.value.items() if isinstance(written.value, dict) and written.value else [(None, written)]
        changes += [ChangeSpec(key.strip("`"), selector, parse_entry(each)) for selector, each in selected]
    return tuple(changes)


def _sweep(name: str, entry: Entry) -> list[ScenarioSpec]:
    keys = entry.mapping(("over", "change"), required=("over", "change"))
    if not isinstance(keys["over"].value, dict) or not keys["over"].value:
        keys["over"].place.refuse("name a variable and its values, as in `over: {amount: [1, 2, 5]}`.")
    ranges = {variable: _values(each) for variable, each in keys["over"].mapping().items()}
    _limit(math.prod(map(len, ranges.values())), entry.place)
    changes, scenarios = _changes(keys["change"]), []
    for values in itertools.product(*ranges.values()):
        settings = tuple(zip(ranges, values, strict=True))
        label = ", ".join(f"{variable}={value:.12g}" for variable, value in settings)
        scenarios.append(ScenarioSpec(f"{name}({label})", entry.place, changes, name, settings))
    return scenarios


def _values(entry: Entry) -> list[float]:
    if not isinstance(entry.value, dict):
        values = [item.number() + 0.0 for item in entry.items()]
        return values or entry.place.refuse("there are no values. List some, or write {from: 0, to: 5, step: 1}.")
    names = ("from", "to", "step")
    keys = entry.mapping(names, required=names)
    # In decimals, so that three steps of 0.1 reach 0.3.
    first, last, step = (Decimal(repr(keys[name].number())) for name in names)
    if not step or (last - first) / step < 0:
        entry.place.refuse(f"steps of {step} never lead from {first} to {last}. Change `step`.")
    count = int((last - first) / step) + 1
    _limit(count, entry.place)
    return [float(first + index * step) + 0.0 for index in range(count)]

"""An MDCEV outcome as the model file gives it."""

from dataclasses import dataclass

from logsum_engine.expressions.document import Entry, Place
from logsum_engine.expressions.syntax import Expression, parse_entry
from logsum_engine.model.choice_set import select
from logsum_engine.model.spec import ChoiceSet, OutcomeSpec
from logsum_engine.outcomes.choice import Choice, ChoiceSpec

CHOICE_KEYS = ("alternatives", "constants", "utility", "available")
ByGood = dict[int, Expression]


@dataclass(frozen=True, kw_only=True)
class MdcevSpec(OutcomeSpec):
    choice: ChoiceSpec  # the goods, their baseline utilities and their availability
    outside: int | None
    quantity: ByGood
    price: ByGood
    gamma: ByGood
    alpha: ByGood
    sigma: Expression | None
    budget: Expression | None

    @property
    def goods(self) -> range:
        return range(len(self.choice_set.alternatives))

    @property
    def inside(self) -> list[int]:
        return [good for good in self.goods if good != self.outside]


def read_mdcev(name: str, kind: str, keys: dict[str, Entry], place: Place) -> MdcevSpec:
    choice = Choice.read("", {key: keys[key] for key in CHOICE_KEYS if key in keys}, place)
    goods, names = choice.choice_set, choice.choice_set.names
    outside = names.index(keys["outside"].one_of(names, "outside good")) if "outside" in keys else None
    quantity, price, gamma, alpha = (_by_good(keys.get(key), goods) for key in ("quantity", "price", "gamma", "alpha"))
    for key, given, exempt in (("quantity", quantity, None), ("gamma", gamma, outside)):
        for good in set(range(len(names))) - {*given, exempt}:
            keys[key].place.refuse(f"'{names[good]}' has no `{key}`. Add an entry for it.")
    if len({each.text for each in quantity.values()}) == 1 and "{" not in quantity[0].text:
        keys["quantity"].place.refuse("every good would have the same quantity. Use {alt}, as in `hours_{alt}`.")
    if outside is not None and isinstance(keys["gamma"].value, dict) and names[outside] in keys["gamma"].value:
        keys["gamma"].place.refuse(f"the outside good '{names[outside]}' has no gamma. Remove its entry.")
    return MdcevSpec(
        name=name,
        kind=kind,
        place=place,
        choice_set=goods,
        base=choice.base,
        constants=choice.constants,
        choice=choice,
        outside=outside,
        quantity=quantity,
        price=price,
        gamma={good: each for good, each in gamma.items() if good != outside},
        alpha=alpha,
        sigma=parse_entry(keys["sigma"]) if "sigma" in keys else None,
        budget=parse_entry(keys["budget"]) if "budget" in keys else None,
    )


def _by_good(entry: Entry | None, goods: ChoiceSet) -> ByGood:
    """From one expression for all, or from a mapping of selectors."""
    found: ByGood = {}
    entries = {} if entry is None else entry.value if isinstance(entry.value, dict) else {"all": entry}
    for selector, each in entries.items():
        for good in select(goods, selector, each.place):
            if good in found:
                name = goods.names[good]
                each.place.refuse(f"two entries select '{name}'. Keep one, and write `not {name}` for the other goods.")
            found[good] = parse_entry(each)
    return found

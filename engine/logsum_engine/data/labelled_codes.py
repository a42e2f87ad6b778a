"""Finds codes such as 999, whose value label says "Refused", where a model takes them for quantities."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from logsum_engine.core.errors import DataError
from logsum_engine.core.notices import Notice, listing
from logsum_engine.data.cases import Cases
from logsum_engine.data.faults import counted
from logsum_engine.data.reductions import with_free_variables
from logsum_engine.expressions.graph import COMPARISONS, Node, leaf, leaves, walk
from logsum_engine.model.equations import sharing
from logsum_engine.readers.labels import AliasedLabel
from logsum_engine.readers.options import hint

_NO_ANSWER = re.compile(
    r"\b(?:refus\w*|declined|missing|unknown|inapplicable|skip(?:ped)?|dk|n/?a|n\.a|non.?response|invalid|unsure"
    r"|(?:do(?:es)?.?n.?t|do(?:es)? not|did not|can.?t|cannot) (?:know|say|remember|recall|answer|apply)"
    r"|no (?:answer|response|reply|data|information)|(?:prefer|rather) not"
    r"|not (?:applicable|ascertained|stated|answered|asked|known|available|reported|given|recorded|provided|sure)"
    r"|keine angabe|k\.\s?a|wei(?:ß|ss) nicht|verweigert|trifft nicht zu|unbekannt|fehlend"
    r"|ne sait pas|nsp|sans r[ée]ponse|non concern[ée]e?|manquante?|inconnue?"
    r"|no (?:sabe|contesta|responde|aplica)|ns/nc|não sabe|non (?:sa|risponde)|weet niet|onbekend|geen antwoord)\b",
    re.IGNORECASE,
)
# Whatever their label's language, unless it names a number or an upper class, as "999 or more" does.
_USUAL_CODE = re.compile(r"-9[6-9]|-?99+[6-9]")
_AMOUNT = re.compile(r"[\d+>]|\b(?:more|over|above|plus)\b", re.IGNORECASE)
# Put in a code's place, one of these changes any term that reads it as a quantity, and none is a category's code.
_PROBES = (-1e6 - 0.5, 0.37, 1e6 + 0.5)


@dataclass(frozen=True)
class LabelledCodes:
    """What one column shows. It adds up over partitions with `|`.

    A model that tells a code from every true value, as `age == 999` or `age < 120` does, knows about it. So the results
    of the model's tests on the column are kept, each as (the test's position, its result).
    """

    used: Counter[tuple[str, str, frozenset[tuple[int, float]]]]  # rows, by code, label and results
    results_of_answers: frozenset[tuple[int, float]]

    @classmethod
    def of(cls, cases: Cases, column: str, has_labels: bool) -> "LabelledCodes":
        cells, used = leaf("column", column), Counter[tuple[str, str, frozenset[tuple[int, float]]]]()
        tests = [
            node
            for node in walk(cases.model.roots)
            if node.op in COMPARISONS and node.is_data and leaves([node], "column") == [column]
            if not (node.has_zone or with_free_variables([node]))  # those have no one result for a row
        ]
        try:
            codes, labels = cases.rows.labels(cells) if has_labels else (np.zeros(len(cases.rows), int), [])
            results = [cases.rows.numbers(test) for test in tests]
            answered = codes >= 0
            for position, label in enumerate(labels):
                if isinstance(label, AliasedLabel) and _means_no_answer(label):
                    answered &= ~(at := codes == position)
                    if count := int(_taken_for_quantity(cases, cells, at).sum()):
                        used[str(label), label.alias, frozenset(enumerate(each[at][0] for each in results))] = count
        except DataError:  # in rows where nothing needs the column
            return cls(Counter(), frozenset())
        return cls(
            used, frozenset((at, value) for at, each in enumerate(results) for value in np.unique(each[answered]))
        )

    def __or__(self, other: "LabelledCodes") -> "LabelledCodes":
        return LabelledCodes(self.used + other.used, self.results_of_answers | other.results_of_answers)

    def notices(self, column: str) -> list[Notice]:
        found = sorted((*key[:2], count) for key, count in self.used.items() if key[2] <= self.results_of_answers)
        if not found:
            return []
        held = listing(f"{code} ({label[:40]!r}) in {counted(count, 'row')}" for code, label, count in found)
        message = (
            f"Column '{column}' holds {held}. That seems to stand for a missing value, but the model takes it for a "
            f"quantity. Make it a blank with {hint(f'missing.{column}', ','.join(each[0] for each in found))}, or "
            "filter those rows out."
        )
        return [Notice("missing_code", message)]


def _means_no_answer(label: AliasedLabel) -> bool:
    return bool(_NO_ANSWER.search(label.alias) or (_USUAL_CODE.fullmatch(label) and not _AMOUNT.search(label.alias)))


def _taken_for_quantity(cases: Cases, cells: Node, at: np.ndarray) -> np.ndarray:
    """Marks the rows among `at` where another number in the cell would change the model, at arbitrary parameters."""
    model, taken = cases.model, np.zeros(len(at), bool)
    parameters = {name: 0.3 + 0.4 * index / len(model.parameters) for index, name in enumerate(model.parameter_names)}
    every_zone = np.arange(model.zones.count if model.zones else 1)
    for root, needed in _needs(cases):
        if cells in walk([root]) and (wanted := at & needed).any():
            rows = cases.rows.subset(wanted)
            for active in range(len(model.classes) or 1):
                mixture = {leaf("draw", index): 0.5 for index in range(len(model.random))}
                mixture |= {leaf("class", index): float(index == active) for index in range(len(model.classes))}
                mixed = rows.overriding({node: np.full(len(rows), value) for node, value in mixture.items()})
                value = mixed.in_zones(root, every_zone, parameters)
                for probe in _PROBES:
                    other = mixed.overriding({cells: np.full(len(rows), probe)}).in_zones(root, every_zone, parameters)
                    taken[wanted] |= ((other < value) | (other > value)).any(axis=0)
    return taken


def _needs(cases: Cases) -> Iterator[tuple[Node, np.ndarray]]:
    """Each expression that gives a number, with the rows in which it counts."""
    model, everywhere = cases.model, np.ones(len(cases.rows), bool)
    if model.zones:
        yield from ((node, cases.available[own].any(axis=0)) for node, own in sharing(model.utilities).items())
        yield from ((test, everywhere) for test in dict.fromkeys(model.available))
    else:
        for index, utility in enumerate(model.utilities):
            yield utility, cases.rows_of(cases.in_play(index), index)
        for index, test in enumerate(model.available):
            yield test, everywhere if cases.row_of is None else cases.rows_of(cases.row_of[index] >= 0, index)
    for node in (*model.structure, model.layout.weight, model.layout.filter):
        if node is not None:
            yield node, everywhere

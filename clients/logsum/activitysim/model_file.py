"""Writes `Choices` as the text of an ordinary model file."""

import json
import textwrap
from collections.abc import Collection, Iterable, Mapping, Sequence

from logsum.activitysim.choices import ALTERNATIVE, CHOICE, SEGMENT, Choices, Term
from logsum.activitysim.coefficients import ONE, Coefficient, Formula
from logsum.activitysim.names import Names

_LOWEST_NEST_COEFFICIENT = 0.01  # the engine's own bound on a lambda


def parameter_names(choices: Choices) -> dict[Coefficient, str]:
    names = Names([*choices.table.columns, *choices.variables])
    return {each: names.new(f"log_{each.name}" if each.logged else each.name) for each in choices.coefficients}


def model_text(choices: Choices, names: Mapping[Coefficient, str], held: Collection[Coefficient] = ()) -> str:
    """`held` are fixed besides those that the bundle holds."""
    writer = _Writer(choices, names)
    sums = {name: writer.sum(each.terms) for name, each in choices.variables.items()}
    sums |= {name: ["log(1", *sums[name], ")"] for name, each in choices.variables.items() if each.is_size}
    utilities = {", ".join(key) or "all": writer.sum(terms) for key, terms in choices.utilities.items() if terms}
    nests = [
        f"  {each.name}: {{lambda: {writer.product(each.scale)}, members: [{', '.join(each.members)}]}}"
        for each in choices.nests
    ]
    scale = [f"scale: 1 / ({writer.product(choices.root)})"] if choices.root else []
    codes = ", ".join(f"{name}:\0{code}" for code, name in enumerate(choices.alternatives))
    lines = [
        "# Converted from ActivitySim's estimation data bundle. Terms whose coefficients are held at 0 are left out.",
        *(f"# {each}" for each in choices.remarks),
        f"name: {json.dumps(choices.name)}",
        f"alternatives: {{\n{_wrapped(codes)}}}".replace("\0", " "),
        *_section("data", _data(choices)),
        *_section("parameters", _parameters(choices, names, held) + writer.unit_parameter()),
        *_section("variables", _entries({name: parts for parts, name in writer.by_segment.items()} | sums)),
        *_section("utility", _entries(utilities)),
        *_section("available", [f"  {name}: {' and '.join(each)}" for name, each in choices.available.items()]),
        *_section("nests", nests),
        *scale,
    ]
    return "\n".join(lines) + "\n"


class _Writer:
    def __init__(self, choices: Choices, names: Mapping[Coefficient, str]) -> None:
        self._choices = choices
        self._names = {each: name if name.isidentifier() else f"`{name}`" for each, name in names.items()}
        self._unused = Names([*choices.table.columns, *choices.variables, *names.values()])
        self._segments = {by: choices.segments(by) for by in {each.by for each in choices.terms()}}
        self._unit, self._needs_unit = self._unused.new("one"), False
        self.by_segment: dict[tuple[str, ...], str] = {}  # the variables that pick a segment's coefficient

    def sum(self, terms: Iterable[Term]) -> list[str]:
        return [self.product(each) for each in terms]

    def product(self, term: Term) -> str:
        segments, groups = self._segments[term.by], dict[Formula, list[str]]()
        for segment in segments:
            if segment in term.formulas:
                groups.setdefault(term.formulas[segment], []).append(segment)
        parts = [
            _product([self._formula(formula), _test(term.by, own) if len(own) < len(segments) else "1"])
            for formula, own in groups.items()
        ]
        if len(parts) > 1:
            if (key := tuple(parts)) not in self.by_segment:
                self.by_segment[key] = self._unused.new(f"{term.name or 'coef'}_by_segment")
            parts = [self.by_segment[key]]
        # A bare column would look to the engine like a term whose coefficient was forgotten.
        if [*groups] == [ONE] and term.by == SEGMENT and term.operands and term.operands[0] in self._choices.table:
            parts, self._needs_unit = [self._unit, *parts], True
        return _product([*parts, *term.operands]) if parts else "0"

    def unit_parameter(self) -> list[str]:
        return [f"  {self._unit}: {{start: 1, fixed: true}}"] * self._needs_unit

    def _formula(self, formula: Formula) -> str:
        return "1" if formula == ONE else formula.text([self._names[each] for each in formula.coefficients])


def _product(factors: Iterable[str]) -> str:
    return " * ".join(each for each in factors if each != "1") or "1"


def _test(column: str, segments: Sequence[str]) -> str:
    quoted = [f"'{each}'" if '"' in each else f'"{each}"' for each in segments]
    return f"({column} == {quoted[0]})" if len(quoted) == 1 else f"({column} in [{', '.join(quoted)}])"


def _data(choices: Choices) -> list[str]:
    if not choices.is_long:
        return [f"  choice: {CHOICE}"]
    case = f"[{SEGMENT}, {choices.id_column}]" if choices.ids_repeat else choices.id_column
    return [f"  case: {case}", f"  alternative: {ALTERNATIVE}", f"  choice: {CHOICE}"]


def _parameters(choices: Choices, names: Mapping[Coefficient, str], held: Collection[Coefficient]) -> list[str]:
    nesting = {
        each for term in choices.nesting() for formula in term.formulas.values() for each in formula.coefficients
    }
    lines = []
    for each, name in names.items():
        limits = ", fixed: true" if each.held or each in held else ""
        if each in nesting and not limits:
            limits = f", lower: {min(_LOWEST_NEST_COEFFICIENT, each.start)}, upper: {max(1, each.start)}"
        lines.append(f"  {name if name.isidentifier() else json.dumps(name)}: {{start: {each.start!r}{limits}}}")
    return lines


def _section(key: str, lines: list[str]) -> list[str]:
    return [f"{key}:", *lines] if lines else []


def _entries(sums: Mapping[str, Sequence[str]]) -> list[str]:
    """Each sum with a term on each line."""
    lines = []
    for key, (first, *rest) in sums.items():
        lines += [f"  {key}: >-"] if len(key) < 100 else [f"  ? >-\n{_wrapped(key, 4)}", "  : >-"]
        lines += [f"    {first}", *(f"    {each}" if each == ")" else f"    + {each}" for each in rest)]
    return lines


def _wrapped(text: str, indent: int = 2) -> str:
    return textwrap.indent(textwrap.fill(text, 110, break_long_words=False, break_on_hyphens=False), " " * indent)

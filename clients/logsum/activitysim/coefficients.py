"""Coefficients, and the formulas of them that a spec's cells hold."""

import ast
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from logsum.activitysim.config_files import ConfigFile, Key
from logsum.activitysim.errors import BundleError
from logsum.activitysim.expressions import arithmetic, syntax_tree
from logsum_engine.core.errors import suggestion
from logsum_engine.core.notices import Notice, listing

# Specs write -999 for "unavailable", and calibration has nudged some to -998.8. The simulator's exp() gives 0 for all.
UNAVAILABLE = -900.0
_HOLDING, _FREEING = ("t", "true", "1", "1.0", "y", "yes"), ("", "f", "false", "0", "0.0", "n", "no")
_ALLOWED = (ast.BinOp, ast.UnaryOp, ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.USub, ast.UAdd, ast.Load)


@dataclass(frozen=True)
class Coefficient:
    """One cell of a file in the configs. Bundles that hold copies of that file have equal coefficients."""

    file: str
    row: Key
    column: str
    name: str = field(compare=False)
    start: float = field(compare=False)  # the parameter's value in the bundle
    held: bool = field(compare=False)
    logged: bool = field(default=False, compare=False)  # the parameter is the logarithm of what the file holds

    def in_file(self, value: float) -> float:
        return math.exp(value) if self.logged else value


Values = Mapping[Coefficient, float]  # a coefficient that is left out is at its start


@dataclass(frozen=True)
class Formula:
    template: str  # with {0}, {1} and so on for the coefficients
    coefficients: tuple[Coefficient, ...] = ()

    @classmethod
    def number(cls, value: float) -> "Formula":
        return cls(f"{value:.15g}")

    def text(self, names: Sequence[str]) -> str:
        """Fit to stand as a factor of a product."""
        text = self.template.format(*names)
        return f"({text})" if " " in self.template or text.startswith("-") else text

    def value(self, values: Values) -> float:
        known = {f"c{at}": values.get(each, each.start) for at, each in enumerate(self.coefficients)}
        return known["c0"] if self.template == "{0}" else arithmetic(self.template.format(*known), known.__getitem__)

    @cached_property
    def start(self) -> float:
        return self.value({})

    @property
    def is_held(self) -> bool:
        return all(each.held for each in self.coefficients)

    def placed_among(self, coefficients: list[Coefficient]) -> str:
        """This formula as part of a larger one, whose coefficients it adds its own to."""
        coefficients += [each for each in self.coefficients if each not in coefficients]
        return self.text([f"{{{coefficients.index(each)}}}" for each in self.coefficients])

    def times(self, other: "Formula") -> "Formula":
        coefficients: list[Coefficient] = []
        factors = [each.placed_among(coefficients) for each in (self, other) if each != ONE]
        return Formula(" * ".join(factors) or "1", tuple(coefficients))


ONE = Formula("1")


def parse_formula(cell: str, resolve: Callable[[str], Formula], place: str) -> Formula:
    """A number, a name, or arithmetic on them. `resolve` gives what a name stands for."""
    if cell.isidentifier():
        return resolve(cell)
    coefficients: list[Coefficient] = []
    try:
        tree = ast.parse(ast.unparse(syntax_tree(cell)), mode="eval").body  # a copy, to be changed
        for node in ast.walk(tree):
            if isinstance(node, ast.Name):
                node.id = resolve(node.id).placed_among(coefficients)
            elif not (
                isinstance(node, _ALLOWED) or (isinstance(node, ast.Constant) and type(node.value) in (int, float))
            ):
                raise SyntaxError
        formula = Formula(ast.unparse(tree), tuple(coefficients))
        if math.isfinite(formula.start):
            return formula
    except (SyntaxError, RecursionError, OverflowError, KeyError):
        pass
    raise BundleError(f"{place} holds `{cell[:80]}`. Write a number, a coefficient's name, or arithmetic on them.")


class Coefficients:
    """A coefficient file, and the template through which a spec may name its rows."""

    def __init__(self, file: ConfigFile, template: ConfigFile | None = None) -> None:
        file.require("value")
        self.file, self.template = file, template
        self.by_name: dict[str, Coefficient] = {}
        self.rows_read: set[Key] = set()
        self._unclear: list[str] = []
        self._formulas: dict[tuple[str, str], Formula] = {}
        for key, row in file.by_key.items():
            flag, value = row.get("constrain", "").casefold(), file.number(key, "value")
            held = flag in _HOLDING or set(flag) == {"t"} or value <= UNAVAILABLE
            if not held and flag not in _FREEING and set(flag) != {"f"}:
                self._unclear.append(key[0])
            self.by_name[key[0]] = Coefficient(file.name, key, "value", key[0], value, held)

    def notices(self) -> list[Notice]:
        message = (
            f"In {self.file.name}, `constrain` is neither T nor F for {listing(self._unclear)}, so these are taken to "
            "be free. Write T to hold one."
        )
        return [Notice("unclear_constrain", message, tuple(self._unclear))] if self._unclear else []

    def formula(self, cell: str, segment: str, place: str) -> Formula:
        """What a cell of a spec, or a nest's coefficient, means for one segment."""

        def in_file(name: str) -> Formula:
            if name not in self.by_name:
                hint = suggestion(name, self.by_name) or " Add it to that file."
                raise BundleError(f"{place} needs '{name[:200]}', which '{self.file.path}' lacks.{hint}")
            self.rows_read.add((name,))
            return Formula("{0}", (self.by_name[name],))

        def through_template(name: str) -> Formula:
            if self.template is None or (name,) not in self.template.by_key:
                return in_file(name)
            entry = self.template.by_key[name,][segment] or name
            return in_file(entry) if entry in self.by_name else parse_formula(entry, in_file, place)

        if (key := (cell, segment if self.template else "")) not in self._formulas:
            self._formulas[key] = parse_formula(cell, through_template, place)
        return self._formulas[key]

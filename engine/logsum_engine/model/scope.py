"""Resolves the names in an expression to columns, variables, random terms and parameters."""

import copy
import fnmatch
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import NoReturn

from logsum_engine.core import limits
from logsum_engine.core.errors import ModelError, suggestion
from logsum_engine.core.notices import Notice, listing
from logsum_engine.expressions.document import Place
from logsum_engine.expressions.graph import ZERO, Node, Uses, leaf, leaves, make, number, walk
from logsum_engine.expressions.syntax import Expression
from logsum_engine.model.inputs import ZONE_ROW, zone_at
from logsum_engine.model.model import RandomTerm
from logsum_engine.model.references import resolve_reference
from logsum_engine.model.spec import Declaration, ModelSpec, Placeholders, Zones, code_key
from logsum_engine.model.text import EQUALITY, are_cells, check_text_operands, in_hours, is_text, settled_text
from logsum_engine.readers.labels import canonical_label

_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_NUMERAL = re.compile(r"-?[0-9]+(\.[0-9]+)?")


def is_glob(pattern: str) -> bool:
    return any(character in pattern for character in "*?[")


def _is_exact_numeral(code: str) -> bool:
    """A code such as 007 or one of twenty digits must stay text, or it would be taken for another."""
    return bool(_NUMERAL.fullmatch(code)) and canonical_label(float(code)) == canonical_label(code)


def _refuse_placeholder(placeholder: str, known: Iterable[str], place: Place) -> NoReturn:
    usable = listing(f"{{{key}}}" for key in known if key.isidentifier()) or "none"
    place.refuse(f"the placeholder {placeholder} has no meaning here. Usable here: {usable}.")


class Scope:
    """`given` names stand for fixed graphs, ahead of every other meaning."""

    def __init__(self, spec: ModelSpec, columns: Sequence[str], given: Mapping[str, Node] | None = None) -> None:
        self._spec = spec
        self._columns = set(columns)
        self._given = given or {}
        self._exact = {each.pattern: each for each in spec.parameters if not is_glob(each.pattern)}
        # The most specific glob wins, and the first among equals.
        globs = (each for each in spec.parameters if is_glob(each.pattern))
        self._globs = sorted(globs, key=lambda each: -len(each.pattern.replace("*", "")))
        self._declarations: dict[str, Declaration | None] = {}
        self._position = {name: position for position, name in enumerate(spec.variables)}
        self._definitions: dict[tuple[str, Placeholders], Node] = {}
        self._open: list[str] = []
        self._steps = 0
        self._placeholder_uses = 0
        self._zones: Zones | None = None
        self.zone_row = ZONE_ROW
        self.named_zones: set[str] = set()  # those whose own name has been part of a name or a text
        self._changing: str | None = None
        self.constants = {name for outcome in spec.outcomes for name in outcome.constants}
        self.may_lack_columns = False
        self.random_terms: dict[str, RandomTerm] = {}
        self.class_siblings: dict[tuple[str, ...], None] = {}
        self.notices: dict[Notice, None] = {}

    def giving(self, given: Mapping[str, Node]) -> "Scope":
        """A scope in which these names stand for these graphs. What is found there counts here too."""
        inner = copy.copy(self)
        inner._given, inner._definitions = given, {}
        return inner

    def over(self, zones: Zones | None) -> "Scope":
        """A scope in which the zones' placeholder, where it stands alone, is the id of the zone in `zone_row`."""
        if zones is None:
            return self
        inner = self.giving(self._given)
        inner._zones, inner.named_zones = zones, set()
        return inner

    def for_cells_of(self, name: str) -> "Scope":
        """A scope for a scenario's change of an input, in which a field without keys is the cell at hand."""
        inner = self.giving(self._given)
        inner._changing = name
        return inner

    def declaration(self, name: str) -> Declaration | None:
        if name not in self._declarations:
            matches = (each for each in self._globs if fnmatch.fnmatchcase(name, each.pattern))
            found = self._exact.get(name) or next(matches, None)
            if found is None and name in self.constants:
                found = Declaration(name, self._spec.place)
            self._declarations[name] = found
        return self._declarations[name]

    def number(self, expression: Expression, placeholders: Placeholders = ()) -> Node:
        node = self.resolve(expression, placeholders)
        if is_text(node):
            expression.place.refuse("this is text where a number is needed. Compare it with == or `in`.")
        return node

    def data(self, expression: Expression, placeholders: Placeholders = (), text: bool = False) -> Node:
        node = (self.resolve if text else self.number)(expression, placeholders)
        if not node.is_data:
            expression.place.refuse("this must come from the data alone. Remove its parameters and random terms.")
        return node

    def resolve(self, expression: Expression, placeholders: Placeholders = ()) -> Node:
        place, resolved = expression.place, dict[Node, Node]()
        order = walk([expression.tree])
        self._steps += len(order)
        place.limit(self._steps, limits.EXPRESSION_NODES, "terms, with placeholders written out")
        for node in order:
            arguments = [resolved[argument] for argument in node.args]
            if node.op == "field":
                resolved[node] = self._field(node, arguments, placeholders, place)
            elif node.args:
                resolved[node] = self._operation(node, arguments, placeholders, place)
            else:
                resolved[node] = node if node.op == "number" else self._leaf(node, placeholders, place)
        place.limit(resolved[expression.tree].depth, limits.EXPRESSION_DEPTH, "levels of nesting in an expression")
        return resolved[expression.tree]

    def _field(self, node: Node, keys: list[Node], placeholders: Placeholders, place: Place) -> Node:
        reference, known = node.value, dict(placeholders)
        if self._spec.classes and "class" not in known and ("{class}" in reference.name or leaves(keys, "class")):
            return self._for_each_class(node, placeholders, place)
        name = self._filled(reference.name, known)
        if unknown := _PLACEHOLDER.search(name):
            _refuse_placeholder(unknown[0], known, place)
        reference = reference._replace(name=name)
        return resolve_reference(reference, keys, self._spec.inputs, sorted(self._columns), self._changing, place)

    def _for_each_class(self, tree: Node, placeholders: Placeholders, place: Place) -> Node:
        """The kernel knows only numbers, so cells and text are read for each class apart."""
        whole = Expression(tree, "", place)
        return self._by_class([self.resolve(whole, (*placeholders, ("class", each))) for each in self._spec.classes])

    def _operation(self, node: Node, arguments: list[Node], placeholders: Placeholders, place: Place) -> Node:
        has_text = node.op != "ids" and any(map(is_text, arguments))
        reads_cells = (
            has_text or node.op in ("blank", "hours", "period") or (node.op in EQUALITY and are_cells(arguments))
        )
        if reads_cells and node.op != "where" and leaves(arguments, "class") and not leaves(arguments, "draw"):
            return self._for_each_class(node, placeholders, place)
        if node.op == "hours":
            return in_hours(arguments[0], place)
        if has_text:
            check_text_operands(node.op, arguments, place)
        if has_text or node.op in ("blank", "period"):
            refused = Uses.PARAMETERS if node.op == "where" else Uses.PARAMETERS | Uses.MIXING
            if any(each.uses & refused for each in arguments):
                place.refuse("text, periods and blank() work on data alone. Move the parameters outside them.")
        if has_text and node.op != "where":
            return self._text_test(node, arguments, place)
        return make(node.op, *arguments, value=node.value)

    def _text_test(self, node: Node, arguments: list[Node], place: Place) -> Node:
        """A comparison with text that holds a placeholder keeps that text, as written, for its value."""
        if absent := [each for each in arguments if each.op == "absent"]:
            return absent[0]
        written = [text for text in map(self._written_text, node.args) if text is not None]
        pattern = next((text for text in written if _PLACEHOLDER.search(text)), None)
        if any(each.has_data for each in arguments):
            return make(node.op, *arguments, value=pattern)
        if node.op == "blank":
            place.refuse("this test of text involves no column. Remove it.")
        left, right = (settled_text(each).strip().casefold() for each in arguments)
        for text in written:
            if pattern and not _PLACEHOLDER.search(text):
                self._check_can_match(pattern, text, place)
        return number((left == right) == (node.op == "equal"))

    def _written_text(self, tree: Node) -> str | None:
        if tree.op == "name" and tree.value in self._spec.variables:
            tree = self._spec.variables[tree.value].tree
        return tree.value if tree.op == "text" else None

    def _check_can_match(self, pattern: str, text: str, place: Place) -> None:
        meanings = [each.placeholders for outcome in self._spec.outcomes for each in outcome.choice_set.alternatives]
        meanings += [(("class", name),) for name in self._spec.classes]
        options = {value: None for each in meanings for key, value in each if pattern == f"{{{key}}}"}
        if options and text.strip().casefold() not in map(str.casefold, options):
            message = f"{place}: {pattern} is never '{text}', so that comparison never holds."
            self.notices[Notice("unmatched_text", f"{message} It stands for {listing(options)}.")] = None

    def _leaf(self, node: Node, placeholders: Placeholders, place: Place) -> Node:
        if "{" not in node.value:
            return node if node.op == "text" else self._name(node.value, placeholders, place)
        self._placeholder_uses += 1
        known = dict(placeholders)
        if "{class}" in node.value and "class" not in known and self._spec.classes:
            return self._by_class(
                [self._leaf(node, (*placeholders, ("class", each)), place) for each in self._spec.classes]
            )
        if self._zones is not None and node.value == f"{{{self._zones.dimension}}}":
            return zone_at(self._zones.key, self.zone_row)
        filled = self._filled(node.value, known)
        if node.op == "code" and filled != node.value:
            code = known.get(code_key(node.value[1:-1]), filled)
            return number(float(code)) if _is_exact_numeral(code) else leaf("text", code)
        if node.op == "text":
            return leaf("text", filled)
        if filled not in self._columns:
            if unknown := _PLACEHOLDER.search(filled):
                _refuse_placeholder(unknown[0], known, place)
            if _NUMERAL.fullmatch(filled):
                return number(float(filled))
        return self._name(filled, placeholders, place)

    def _filled(self, text: str, known: dict[str, str]) -> str:
        if "{" not in text:
            return text
        self._placeholder_uses += 1
        if self._zones is not None and {"alt", self._zones.dimension}.intersection(_PLACEHOLDER.findall(text)):
            self.named_zones.add(known.get("alt", ""))
        return _PLACEHOLDER.sub(lambda match: known.get(match[1], match[0]), text)

    def _by_class(self, options: list[Node]) -> Node:
        if all(option.op == "parameter" for option in options):
            self.class_siblings[tuple(option.value for option in options)] = None
        picked = options[-1]
        for index in reversed(range(len(options) - 1)):
            picked = make("where", leaf("class", index), options[index], picked)
        return picked

    def _name(self, name: str, placeholders: Placeholders, place: Place) -> Node:
        if name in self._given:
            return self._given[name]
        declaration = self.declaration(name)
        meanings = {
            "a column": name in self._columns,
            "a variable": name in self._spec.variables,
            "a random term": name in self._spec.random,
            f"a parameter (declared as '{declaration and declaration.pattern}')": declaration is not None,
        }
        if sum(meanings.values()) > 1:
            both = listing(meaning for meaning, holds in meanings.items() if holds)
            place.refuse(f"'{name}' is {both}. Rename one of them.", "ambiguous_name")
        if declaration is not None:
            return leaf("parameter", name)
        if name in self._spec.variables or name in self._spec.random:
            return self._definition(name, placeholders, place)
        if name == "pi" and name not in self._folded_columns:
            return number(math.pi)
        try:
            return leaf("column", name if name in self._columns else self._column_in_other_case(name, place))
        except ModelError as error:
            if self.may_lack_columns and error.code == "unknown_name":
                return leaf("absent", str(error))
            raise

    @cached_property
    def _folded_columns(self) -> dict[str, list[str]]:
        folded: dict[str, list[str]] = {}
        for column in sorted(self._columns):
            folded.setdefault(column.casefold(), []).append(column)
        return folded

    def _column_in_other_case(self, name: str, place: Place) -> str:
        matches = self._folded_columns.get(name.casefold(), [])
        if len(matches) > 1:
            place.refuse(f"'{name}' could be the column {' or '.join(matches)}. Write it exactly.", "ambiguous_name")
        if not matches:
            parameters = [each for each, declared in self._declarations.items() if declared]
            known = [*self._columns, *self._spec.variables, *self._spec.random, *self._exact, *parameters]
            hint = suggestion(name, known) or " Check the data's header, or declare it under `parameters`."
            for each in self._spec.parameters:
                if fnmatch.fnmatchcase(name.casefold(), each.pattern.casefold()):
                    hint = f" It matches '{each.pattern}' under `parameters` but for its letter case, which counts."
            place.refuse(f"'{name}' is neither a column, a variable nor a parameter.{hint}", "unknown_name")
        return matches[0]

    def _definition(self, name: str, placeholders: Placeholders, place: Place) -> Node:
        """A variable or random term. Its placeholders take their meaning from where it is used."""
        user = self._open[-1] if self._open else ""
        if name in self._open or self._position.get(name, -1) > self._position.get(user, len(self._position)):
            place.refuse(f"'{name}' is used before it is defined. Define it above '{user}', and not through itself.")
        if (name, ()) in self._definitions:
            return self._definitions[name, ()]
        if (name, placeholders) in self._definitions:
            self._placeholder_uses += 1
            return self._definitions[name, placeholders]
        self._open.append(name)
        place.limit(len(self._open), limits.EXPRESSION_DEPTH, "variables defined through one another")
        before = self._placeholder_uses
        try:
            variable = self._spec.variables.get(name)
            node = self.resolve(variable, placeholders) if variable else self._random_term(name, placeholders)
        finally:
            self._open.pop()
        if placeholders or self._placeholder_uses == before:
            self._definitions[name, placeholders if self._placeholder_uses > before else ()] = node
        return node

    def _random_term(self, name: str, placeholders: Placeholders) -> Node:
        spec, names = self._spec.random[name], list(self._spec.random)
        mean = ZERO if spec.mean is None else self.number(spec.mean, placeholders)
        deviation = self.number(spec.deviation, placeholders)
        loadings = {earlier: self.number(loading, placeholders) for earlier, loading in spec.loadings.items()}
        shocks = [
            make("multiply", size, leaf("draw", names.index(each)))
            for each, size in (loadings | {name: deviation}).items()
        ]
        value = make("add", mean, *shocks)
        if spec.distribution == "lognormal":
            value = make("exp", value)
        elif spec.distribution == "censored_normal":
            value = make("max", value, ZERO)
        if spec.sign < 0:
            value = make("negate", value)
        term = RandomTerm(name, spec.distribution, value, mean, deviation, tuple(loadings.values()), spec.per_case)
        if self.random_terms.setdefault(name, term) != term or value.has_zone:
            spec.deviation.place.refuse(
                f"the random term '{name}' differs between alternatives, which is not supported. "
                "Define one term for each.",
                "unsupported",
            )
        return value

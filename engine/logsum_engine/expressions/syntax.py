"""The expression parser. It gives a graph whose names are not yet resolved."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, NoReturn

from logsum_engine.core import limits
from logsum_engine.core.errors import suggestion
from logsum_engine.expressions.document import Entry, Place
from logsum_engine.expressions.graph import ONE, ZERO, Node, leaf, make, number

_TOKEN = re.compile(
    r"""\s*(?:
      (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    | (?P<name>(?:[^\W\d]|\{\w+\})(?:\w|\{\w+\})*)
    | `(?P<quoted>[^`]+)`
    | (?P<text>"[^"]*"|'[^']*')
    | (?P<symbol>\*\*|[<>=!]=|[-+*/<>()\[\],])
    | (?P<stray>\S))""",
    re.VERBOSE,
)
_KEYWORDS = {"and", "or", "not", "in"}
_TRUTH = {"true": ONE, "True": ONE, "TRUE": ONE, "false": ZERO, "False": ZERO, "FALSE": ZERO}
_ARITY = {
    **dict.fromkeys(["exp", "log", "sqrt", "abs", "floor", "sin", "cos", "normal_cdf", "logistic"], 1),
    **{"min": 2, "max": 2, "where": 3, "boxcox": 2, "blank": 1, "hours": 1},
}
_OR, _AND, _NOT, _COMPARE, _SUM, _PRODUCT, _SIGN, _POWER = range(1, 9)
_PRECEDENCE = {
    **{"or": _OR, "and": _AND, "+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT, "**": _POWER},
    **dict.fromkeys(["<", "<=", ">", ">=", "==", "!=", "in", "not"], _COMPARE),
}
_COMPARISON = {"<": "less", ">": "less", "<=": "at_most", ">=": "at_most", "==": "equal", "!=": "unequal"}
_STRAY_HINTS = {
    "=": "Write == to compare.",
    "^": "Write ** for a power.",
    "&": "Write `and`.",
    "|": "Write `or`.",
    "#": "Move the comment out of the expression.",
    "%": "There is no remainder or percent operator. For a name that holds %, use backticks.",
    ":": 'Write a clock time as hours("07:30"). For a name that holds a colon, use backticks.',
    "!": "Write `not`.",
    '"': "Close the quotes.",
    "'": "Close the quotes.",
}


@dataclass(frozen=True)
class Expression:
    tree: Node
    text: str
    place: Place


class Reference(NamedTuple):
    """The value of a `field` node, `input.name[keys]`. Its arguments are the keys, or what replaces some columns."""

    input: str
    name: str
    replaced: tuple[str, ...] = ()


def parse(text: str, place: Place) -> Expression:
    return Expression(_Parser(text, place).whole(), text, place)


def parse_entry(entry: Entry) -> Expression:
    return parse(entry.text(), entry.place)


class _Parser:
    def __init__(self, text: str, place: Place) -> None:
        place.limit(len(text), limits.MODEL_BYTES, "characters")
        self._text, self._place = text, place
        self._tokens: list[tuple[str, str, int]] = []
        for match in _TOKEN.finditer(text.rstrip()):
            kind = str(match.lastgroup)
            word = match[kind]
            self._tokens.append(
                (word if kind == "symbol" or (kind == "name" and word in _KEYWORDS) else kind, word, match.start(kind))
            )
        self._tokens.append(("end", "", len(text)))
        self._at = 0
        self._depth = 0

    def whole(self) -> Node:
        tree = self._expression(_OR)
        if self._kind != "end":
            self._unexpected("an operator")
        return tree

    @property
    def _kind(self) -> str:
        return self._tokens[self._at][0]

    def _take(self, kind: str | None = None) -> str:
        if kind is not None and self._kind != kind:
            self._unexpected(f"'{kind}'")
        self._at += 1
        return self._tokens[self._at - 1][1]

    def _accept(self, kind: str) -> bool:
        return self._kind == kind and bool(self._take())

    def _unexpected(self, wanted: str) -> NoReturn:
        kind, word, position = self._tokens[self._at]
        hint = _STRAY_HINTS.get(word, "Put backticks around a name that holds such characters.") * (kind == "stray")
        if kind in ("name", "number"):
            hint = "Add the operator, or put backticks around a name that holds spaces."
        found = "the end" if kind == "end" else f"'{word[:40]}'"
        excerpt = " ".join(self._text[max(position - 30, 0) : position + 30].split())
        self._place.refuse(
            f"expected {wanted} but found {found} at character {position + 1} of `{excerpt}`. {hint}".strip()
        )

    def _expression(self, least: int) -> Node:
        self._depth += 1
        self._place.limit(self._depth, limits.EXPRESSION_DEPTH, "levels of nesting in an expression")
        left = self._operand()
        while (precedence := _PRECEDENCE.get(self._kind, 0)) >= least:
            left = self._comparison(left) if precedence == _COMPARE else self._operation(left, precedence)
            self._place.limit(left.depth, limits.EXPRESSION_DEPTH, "levels of nesting in an expression")
        self._depth -= 1
        return left

    def _operation(self, left: Node, precedence: int) -> Node:
        if precedence == _POWER:
            self._take()
            return make("power", left, self._expression(_SIGN))
        if precedence == _PRODUCT:
            return make("multiply" if self._take() == "*" else "divide", left, self._expression(_SIGN))
        # Sums and runs of `and` or `or` stay flat, however long.
        op, terms = "add" if precedence == _SUM else self._kind, [left]
        while _PRECEDENCE.get(self._kind) == precedence:
            negative = self._take() == "-"
            term = self._expression(precedence + 1)
            terms.append(make("negate", term) if negative else term)
        return make(op, *terms)

    def _comparison(self, left: Node) -> Node:
        """`a < b < c` means `a < b and b < c`."""
        tests = []
        while _PRECEDENCE.get(self._kind) == _COMPARE:
            symbol = self._take()
            if symbol in ("in", "not"):
                if symbol == "not":
                    self._take("in")
                found = make("or", *(make("equal", left, option) for option in self._list("[", "]")))
                tests.append(make("not", found) if symbol == "not" else found)
                continue
            right = self._expression(_SUM)
            tests.append(make(_COMPARISON[symbol], *((right, left) if symbol.startswith(">") else (left, right))))
            left = right
        return tests[0] if len(tests) == 1 else make("and", *tests)

    def _list(self, opening: str, closing: str, item: Callable[[], Node] | None = None) -> list[Node]:
        self._take(opening)
        items: list[Node] = []
        while not items or (self._accept(",") and self._kind != closing):
            items.append(item() if item else self._expression(_OR))
        self._take(closing)
        return items

    def _operand(self) -> Node:
        kind = self._kind
        if kind not in ("number", "text", "quoted", "name", "(", "-", "+", "not"):
            self._unexpected("a number, a name or '('")
        word = self._take()
        if kind == "number":
            if float(word) == float("inf"):
                self._place.refuse(f"the number {word[:40]} is too large. Use a smaller one.")
            # A long id keeps all its digits, for a test of equality.
            is_rounded = word.isdecimal() and len(word) < 400 and int(word) != float(word)
            return leaf("number", int(word)) if is_rounded else number(float(word))
        if kind == "text":
            return leaf("text", word[1:-1])
        if kind == "(":
            inner = self._expression(_OR)
            self._take(")")
            return inner
        if kind == "not":
            return make("not", self._expression(_NOT))
        if kind in "+-":
            inner = self._expression(_SIGN)
            return make("negate", inner) if kind == "-" else inner
        if kind == "name" and self._kind == "(":
            return self._call(word)
        if self._is_stray(".") and self._tokens[self._at + 1][0] in ("name", "quoted"):
            return self._field(word)
        return _TRUTH[word] if kind == "name" and word in _TRUTH else leaf("name", word)

    def _is_stray(self, character: str, ahead: int = 0) -> bool:
        return self._tokens[min(self._at + ahead, len(self._tokens) - 1)][:2] == ("stray", character)

    def _field(self, input: str) -> Node:
        self._take()
        name, replaced = self._take(), list[str]()

        def key() -> Node:
            if self._kind in ("name", "quoted") and self._is_stray("=", ahead=1):
                replaced.append(self._take())
                self._take()
            tree = self._expression(_OR)
            is_placeholder = tree.op == "name" and re.fullmatch(r"\{\w+\}", tree.value)
            return leaf("code", tree.value) if is_placeholder else tree

        keys = self._list("[", "]", key) if self._kind == "[" else []
        if len(replaced) not in (0, len(keys)):
            self._place.refuse(f"in {input}.{name}[..], write every entry as `COLUMN = expression`, or none.")
        return make("field", *keys, value=Reference(input, name, tuple(replaced)))

    def _call(self, function: str) -> Node:
        if function not in _ARITY:
            hint = suggestion(function, _ARITY) or f" The functions are {', '.join(_ARITY)}."
            self._place.refuse(f"unknown function '{function}'.{hint}")
        arguments = self._list("(", ")")
        if function in ("min", "max"):
            while len(arguments) > 2:
                arguments = [*arguments[2:], make(function, *arguments[:2])]
        if len(arguments) != _ARITY[function]:
            self._place.refuse(f"{function}() takes {_ARITY[function]} argument(s), not {len(arguments)}.")
        return make(function, *arguments)

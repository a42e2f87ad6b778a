"""What an expression may do with text, and with cells that may hold text."""

from logsum_engine.expressions.arithmetic import value_of
from logsum_engine.expressions.document import Place
from logsum_engine.expressions.graph import Node, make, number
from logsum_engine.readers.clock import parse_clock

EQUALITY = ("equal", "unequal")
CELLS = ("column", "lookup", "zone", "key")  # whether these are text or numbers depends on the data


def is_text(node: Node) -> bool:
    """Whether the expression is text whatever the data hold."""
    while node.op == "where":
        node = node.args[1] if node.args[1].op not in CELLS else node.args[2]
    return node.op in ("text", "period")


def _class_options(node: Node) -> list[Node]:
    """What a name with `{class}` stands for."""
    if node.op == "where" and node.args[0].op == "class":
        return [node.args[1], *_class_options(node.args[2])]
    return [node]


def are_cells(nodes: list[Node]) -> bool:
    return all(each.op in CELLS for node in nodes for each in _class_options(node))


def check_text_operands(op: str, arguments: list[Node], place: Place) -> None:
    comparable = op in (*EQUALITY, "blank") or (op == "where" and not is_text(arguments[0]))
    operands = [each for operand in arguments[op == "where" :] for each in _class_options(operand)]
    if not comparable or not all(is_text(each) or each.op in (*CELLS, "absent") for each in operands):
        place.refuse(
            "text can only be compared with a text column or other text, by ==, != or `in`. "
            'To calculate with a clock time, write hours("07:30").'
        )


def settled_text(node: Node) -> str:
    """Of text that depends on no data."""
    while node.op == "where":
        node = node.args[1] if value_of(node.args[0], {}) else node.args[2]
    return node.value if node.op == "text" else ""


def in_hours(time: Node, place: Place) -> Node:
    """Only cells need reading at run time: any other number is decimal hours already."""
    if time.op == "where":
        return make("where", time.args[0], *(in_hours(each, place) for each in time.args[1:]))
    if time.op == "period":
        place.refuse("a period is a name, not a clock time. Give hours() the column of times.")
    if time.op == "text":
        try:
            return number(parse_clock(time.value))
        except ValueError as error:
            place.refuse(f"{error}. To name a column, leave the quotes out.")
    return make("hours", time) if time.op in CELLS else time

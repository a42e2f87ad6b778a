"""A zone whose size is 0 whatever the parameters cannot be chosen. A size is the argument of a `log` in its utility.

The logarithm of a skim is no size: a distance of 0 is a fault of the data, and is refused as one.
"""

from logsum_engine.expressions.graph import ONE, ZERO, Node, make, substitute, walk

HAS_SIZE = "has_size"


def with_size_test(utility: Node, zone_row: Node) -> tuple[Node, Node]:
    """The utility, and the test of availability that its sizes add, which is ONE if it has none."""
    empty, guards = [], {}
    pending = [(utility, ONE)]
    for node, applies in pending:
        if not node.args or zone_row not in walk([node]):
            continue
        first, last = node.args[0], node.args[-1]
        if node.op == "logsum":  # where the other fit has no alternative, its sum is empty too
            empty.append(_both(applies, ZERO if last is ONE else make("not", last)))
        elif node.op == "log" and _is_size(first, zone_row):
            empty.append(_both(applies, is_zero := _is_zero(first)))
            if applies is not ONE:  # 0 * log(0) would have no value
                guards[node] = make("where", is_zero, ZERO, node)
        elif node.op in ("add", "negate"):
            pending += [(each, applies) for each in node.args]
        elif node.op == "divide":
            pending.append((first, applies))
        elif node.op == "multiply":
            pending += [(first, _both(applies, _unless_zero(last))), (last, _both(applies, _unless_zero(first)))]
        elif node.op == "where" and first.is_data:
            pending += [(node.args[1], _both(applies, first)), (last, _both(applies, make("not", first)))]
    is_empty = _either(*empty)
    return substitute(utility, guards), ONE if is_empty is ZERO else make(HAS_SIZE, make("not", is_empty))


def _is_size(node: Node, zone_row: Node) -> bool:
    return all(len(each.args) == 1 for each in walk([node]) if each.op == "lookup" and zone_row in walk([each]))


def _is_zero(node: Node) -> Node:
    """A test of the data. A blank is not 0, so that it is refused as a blank in the utility."""
    if node.is_data:
        test = make("where", make("blank", node), ZERO, make("equal", node, ZERO))
        return test if node.has_data else ONE if node is ZERO else ZERO
    if node.op == "add":
        return _both(*map(_is_zero, node.args))
    if node.op == "multiply":
        return _either(*map(_is_zero, node.args))
    if node.op in ("divide", "negate", "power", "sqrt"):
        return _is_zero(node.args[0])
    if node.op == "where":
        test, then, otherwise = node.args[0], *map(_is_zero, node.args[1:])
        return (
            make("where", test, then, otherwise) if test.is_data and then is not otherwise else _both(then, otherwise)
        )
    return ZERO


def _unless_zero(factor: Node) -> Node:
    is_zero = _is_zero(factor)
    return ONE if is_zero is ZERO else make("not", is_zero)


def _both(*tests: Node) -> Node:
    open_tests = [each for each in dict.fromkeys(tests) if each is not ONE]
    return ZERO if ZERO in tests else make("and", *open_tests) if open_tests else ONE


def _either(*tests: Node) -> Node:
    open_tests = [each for each in dict.fromkeys(tests) if each is not ZERO]
    return ONE if ONE in tests else make("or", *open_tests) if open_tests else ZERO

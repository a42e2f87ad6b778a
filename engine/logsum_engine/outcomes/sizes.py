"""A zone whose size is 0 whatever the parameters cannot be chosen. A size is the argument of a `log` in its utility.

The logarithm of a skim is no size: a distance of 0 is a fault of the data, and is refused as one.
"""

from collections.abc import Set

from logsum_engine.expressions.graph import ONE, ZERO, Node, make, substitute, walk

HAS_SIZE = "has_size"


def with_size_test(utility: Node, zone: Set[Node], zeros: Set[Node]) -> tuple[Node, Node]:
    """The utility, and the test of availability that its sizes add, which is ONE if it has none.

    `zone` has the nodes that stand for the zone: its row, and in long data the column that names it. `zeros`
    are the parameters that are fixed at 0. The test's value names those on which it rests.
    """
    empty, guards, relied_on = [], {}, set[str]()
    pending = [(utility, ONE)]
    for node, applies in pending:
        if not node.args or zone.isdisjoint(walk([node])):
            continue
        first, last = node.args[0], node.args[-1]
        if node.op == "logsum":  # where the other fit has no alternative, its sum is empty too
            empty.append(_both(applies, ZERO if last is ONE else make("not", last)))
        elif node.op == "log" and _is_size(first, zone):
            empty.append(_both(applies, is_zero := _is_zero(first, zeros)))
            relied_on |= {each.value for each in zeros if _is_zero(first, zeros - {each}) is not is_zero}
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
    test = ONE if is_empty is ZERO else make(HAS_SIZE, make("not", is_empty), value=tuple(sorted(relied_on)))
    return substitute(utility, guards), test


def _is_size(node: Node, zone: Set[Node]) -> bool:
    lookups = (each for each in walk([node]) if each.op == "lookup")
    return all(len(each.args) == 1 or zone.isdisjoint(walk([each])) for each in lookups)


def _is_zero(node: Node, zeros: Set[Node] = frozenset()) -> Node:
    """A test of the data. A blank is not 0, so that it is refused as a blank in the utility."""
    if node.is_data:
        test = make("where", make("blank", node), ZERO, make("equal", node, ZERO))
        return test if node.has_data else ONE if node is ZERO else ZERO
    if node in zeros:
        return ONE
    if node.op in ("add", "max", "min"):
        return _both(*(_is_zero(each, zeros) for each in node.args))
    if node.op == "multiply":
        return _either(*(_is_zero(each, zeros) for each in node.args))
    if node.op in ("divide", "negate", "power", "sqrt", "abs"):
        return _is_zero(node.args[0], zeros)
    if node.op == "where":
        test, then, otherwise = node.args[0], *(_is_zero(each, zeros) for each in node.args[1:])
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

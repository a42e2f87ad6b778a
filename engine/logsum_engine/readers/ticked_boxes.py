"""Tells a column of answers such as `1,3`, for the boxes 1 and 3, from one of numbers with a decimal comma."""

import re
from collections.abc import Collection

# Questions seldom have more boxes, while the decimals of a price often are higher.
_MOST_BOXES = 30
# Fewer lists in no order could be decimals by chance.
_FEWEST_UNORDERED = 6
_BOXES = re.compile(r"[1-9]\d?(?:,[1-9]\d?)++")


def may_be_answer(cell: str) -> bool:
    """One box, a code such as -99, or a list that names no box twice."""
    if "," not in cell:
        return "." not in cell
    return bool(_BOXES.fullmatch(cell)) and len(set(boxes := _boxes(cell))) == len(boxes) and max(boxes) <= _MOST_BOXES


def are_lists(cells: Collection[str], among_points: bool) -> bool:
    """Of distinct cells that all may be answers. `among_points` says that other columns have a decimal point."""
    lists = [_boxes(cell) for cell in cells if "," in cell]
    if not lists or among_points or max(map(len, lists)) > 2:
        return bool(lists)
    # Boxes that follow a comma are also ticked first or alone. The digits of decimals owe nothing to the whole parts.
    alone, following = {int(cell) for cell in cells if cell.isdecimal()}, {second for _, second in lists}
    if all(first < second for first, second in lists):
        halves = following == {5}
        return not halves and 2 * len(following & (alone | {first for first, _ in lists})) > len(following)
    return len(lists) >= _FEWEST_UNORDERED and following <= alone


def _boxes(cell: str) -> list[int]:
    return list(map(int, cell.split(",")))

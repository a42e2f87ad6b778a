"""Names that a model file can hold, for whatever ActivitySim's files call things."""

import re
from collections.abc import Iterable

_WORDS = ("and", "or", "not", "in", "true", "false", "pi", "all")  # those of the model file
_LONGEST = 120  # characters, which only an expression that stands for a label exceeds


class Names:
    """Gives each name once, letter case aside."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken = {each.casefold() for each in (*_WORDS, *taken)}

    def new(self, text: str) -> str:
        stem = text if text.isascii() and text.isidentifier() else re.sub(r"\W+", "_", text, flags=re.ASCII).strip("_")
        stem = stem if stem.isidentifier() else f"x_{stem}"
        return self.unique(stem if stem == text else stem[:_LONGEST])

    def unique(self, stem: str) -> str:
        name, count = stem, 1
        while name.casefold() in self._taken:
            name = f"{stem}_{(count := count + 1)}"
        self._taken.add(name.casefold())
        return name

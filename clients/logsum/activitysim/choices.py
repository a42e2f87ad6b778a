"""What every layout is read into: a table of choices, and the utilities that explain them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from logsum.activitysim.coefficients import Coefficient, Formula
from logsum.activitysim.config_files import ConfigFile, Key
from logsum_engine.core.notices import Notice

# The columns of `Choices.table`, besides the chooser's id and those of the terms.
SEGMENT = "segment"
SIZE_SEGMENT = "size_segment"
ALTERNATIVE = "alternative"  # in a long table, the position of the row's alternative
CHOICE = "choice"  # the position of the chosen alternative, or in a long table a flag
RESERVED = (SEGMENT, SIZE_SEGMENT, ALTERNATIVE, CHOICE)

Selector = tuple[str, ...]  # some alternatives
EVERY: Selector = ()


@dataclass(frozen=True)
class Term:
    """The formula of the chooser's segment, times some columns or variables. It is 0 in a segment that has none."""

    formulas: Mapping[str, Formula]
    operands: tuple[str, ...] = ()
    name: str = ""  # for the formulas together, where they differ
    by: str = SEGMENT


@dataclass(frozen=True)
class Variable:
    """A sum of terms. A size is the logarithm of one more than that."""

    terms: list[Term]
    is_size: bool = False


@dataclass(frozen=True)
class Nest:
    name: str
    scale: Term  # the product of the nest coefficients from the top down to this one
    members: tuple[str, ...]


@dataclass
class Choices:
    name: str
    id_column: str
    alternatives: list[str]
    table: pd.DataFrame  # a row for each chooser, or for each chooser and available alternative, by chooser
    utilities: dict[Selector, list[Term]]
    variables: dict[str, Variable] = field(default_factory=dict)
    available: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # columns that must all be true
    nests: list[Nest] = field(default_factory=list)  # each after its members
    root: Term | None = None  # the top nest's coefficient, unless that is 1
    ids_repeat: bool = False  # between segments, as where several components are pooled

    # Where it came from, for the files and the report:
    files: dict[ConfigFile, set[Key]] = field(default_factory=dict)  # with the rows that were read
    attributes: Callable[[], pd.DataFrame] = pd.DataFrame  # the choosers' own columns, a row for each
    shown_by: tuple[str, ...] = ()  # the columns of a long table by which shares are shown
    descriptions: dict[str, str] = field(default_factory=dict)  # of those columns' values
    counts_as: dict[str, list[str]] = field(
        default_factory=dict
    )  # an alternative's entries in the shares, if not itself
    dropped: dict[str, list[str]] = field(default_factory=dict)  # the ids of the choosers left out, by cause
    notices: list[Notice] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # for the head of the model file

    @property
    def is_long(self) -> bool:
        return ALTERNATIVE in self.table

    @cached_property
    def case_of_row(self) -> np.ndarray:
        return pd.factorize(self.table[self.id_column].to_numpy())[0]

    def segments(self, by: str = SEGMENT) -> list[str]:
        return list(self.table[by].cat.categories)

    def nesting(self) -> list[Term]:
        return [*(each.scale for each in self.nests), *filter(None, [self.root])]

    def terms(self) -> Iterator[Term]:
        for terms in (*(each.terms for each in self.variables.values()), *self.utilities.values(), self.nesting()):
            yield from terms

    @cached_property
    def coefficients(self) -> list[Coefficient]:
        formulas = {id(formula): formula for term in self.terms() for formula in term.formulas.values()}
        return list(dict.fromkeys(each for formula in formulas.values() for each in formula.coefficients))

    @cached_property
    def in_play(self) -> set[Coefficient]:
        """The coefficients whose terms are not 0 for everyone, so that the likelihood may depend on them."""
        found: set[Coefficient] = set()
        for term in self.terms():
            counts = np.ones(len(self.table), bool)
            for name in term.operands:
                if name in self.table:
                    counts &= self.table[name].to_numpy() != 0
            segments = self.table[term.by].array
            for segment in segments.categories[np.unique(segments.codes[counts])]:
                found.update(term.formulas[segment].coefficients if segment in term.formulas else ())
        return found


def segment_column(names: np.ndarray) -> pd.Categorical:
    codes, distinct = pd.factorize(names, sort=True)
    return pd.Categorical.from_codes(codes, pd.Index(distinct, object))

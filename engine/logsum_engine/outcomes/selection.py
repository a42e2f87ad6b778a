"""Under sample selection, the cases that are not selected may lack the second equation's covariates.

A draw from the model may select them all the same. They then borrow those covariates from a case that has them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from logsum_engine.data.cases import Cases
from logsum_engine.data.identifiers import mix, salt
from logsum_engine.expressions.graph import ONE, leaves
from logsum_engine.model.model import Model
from logsum_engine.outcomes.probit import Probit

_MOST_LENDERS = 250  # they travel to every partition, and so many show a covariate's spread to about 5%
_STREAM = 107  # sets these random numbers apart from others of the same ids


def selecting(model: Model) -> list[Probit]:
    return [each for each in model.outcomes if isinstance(each, Probit) and each.selection is not ONE]


def with_gaps_allowed(model: Model) -> Model:
    """A model for prediction that takes the data which estimation takes."""
    guarded = {each.name: each.guarded() for each in selecting(model)}
    return replace(model, outcomes=tuple(guarded.get(each.name, each) for each in model.outcomes))


@dataclass(frozen=True)
class Loan:
    """Of one probit's covariates."""

    borrowers: int  # how many cases lack them
    lenders: pd.DataFrame  # by a random key of the case's id, so that no split into partitions changes them


def offered_loans(cases: Cases) -> dict[str, Loan]:
    """By outcome."""
    loans = {}
    for probit in selecting(cases.model):
        lacking, keys = probit.lacks_covariates(cases), mix(cases.ids.keys ^ salt(_STREAM))
        able = np.flatnonzero(probit.applies(cases) & ~lacking & (cases.weights > 0))
        picked = able[np.argsort(keys[able])[:_MOST_LENDERS]]
        names = leaves(probit.selected_expressions, "column")
        cells = {name: cases.rows.series(name).to_numpy()[cases.first_row[picked]] for name in names}
        loans[probit.name] = Loan(int(lacking.sum()), pd.DataFrame(cells, index=keys[picked]))
    return loans


def merged_loans(parts: Sequence[dict[str, Loan]]) -> dict[str, Loan]:
    """Those that some case needs, and that some case can give."""
    merged = {}
    for name in parts[0]:
        borrowers = sum(each[name].borrowers for each in parts)
        tables = [each[name].lenders for each in parts if len(each[name].lenders)]
        if borrowers and tables:
            merged[name] = Loan(borrowers, pd.concat(tables).sort_index().head(_MOST_LENDERS))
    return merged


def borrowed_columns(cases: Cases, loans: dict[str, Loan]) -> dict[str, np.ndarray]:
    """The columns that change, for `Cases.with_columns`. A value that something else reads is kept unless blank."""
    columns = {}
    for probit in (each for each in selecting(cases.model) if each.name in loans):
        lenders, lacking = loans[probit.name].lenders, probit.lacks_covariates(cases)[cases.case_of_row]
        owners = (cases.people or cases.ids) if probit.spec.per_person else cases.ids
        picks = (mix(owners.keys ^ salt(_STREAM, 1)) % np.uint64(len(lenders))).astype(np.intp)[cases.case_of_row]
        shared = leaves((each for each in cases.model.roots if each not in probit.selected_expressions), "column")
        for name in lenders:
            own = cases.rows.series(name)
            taken = lacking & own.isna().to_numpy() if name in shared else lacking
            columns[name] = np.where(taken, lenders[name].to_numpy()[picks], own.to_numpy())
    return columns


def shortage(loans: dict[str, Loan]) -> str:
    """The start of a warning."""
    count = sum(each.borrowers for each in loans.values())
    return f"The covariates of a probit's second equation are missing in {count:,} case{'s' * (count != 1)}"

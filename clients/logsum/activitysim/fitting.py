"""Fits the models, one after another here or side by side on a service."""

import contextlib
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from logsum.activitysim.choices import Choices
from logsum.activitysim.coefficients import Coefficient
from logsum.activitysim.conversion import further_attributes
from logsum.activitysim.model_file import model_text, parameter_names
from logsum.activitysim.narrowing import narrowed
from logsum.activitysim.pooling import pooled, pools
from logsum.activitysim.reading import explained
from logsum.activitysim.wild_estimates import wild_estimates
from logsum.calls.estimation import estimate
from logsum.results import Result
from logsum_engine.core.errors import LogsumError
from logsum_engine.core.notices import LogsumWarning, Notice, listing

if TYPE_CHECKING:
    from logsum.remote import Client


@dataclass(eq=False)
class Fit:
    """Of one model. It has several parts where they share coefficients."""

    parts: list[Choices]
    names: dict[Coefficient, str] = field(default_factory=dict)  # of the parameters
    wild: dict[Coefficient, str] = field(default_factory=dict)  # held after an earlier fit, with the reasons
    result: Result | None = None
    error: LogsumError | None = None
    is_written: bool = False  # whether its estimates go into the files

    @property
    def record(self) -> dict[str, Any]:
        assert self.result is not None
        return self.result._record

    @property
    def values(self) -> dict[Coefficient, float]:
        return {each: self.record["parameters"][name]["value"] for each, name in self.names.items()}


def fit_all(parts: Sequence[Choices], client: "Client | None", options: Mapping[str, Any]) -> list[Fit]:
    """`options` are those of `logsum.estimate`."""
    fits = pending = [Fit(each) for each in pools(parts)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LogsumWarning)  # they are issued later, with their component's name
        while pending:  # each round holds more, so it ends
            endings: dict[Fit, Callable[[], Result]] = {}
            for fit in pending:
                with _failing(fit):
                    endings[fit] = _begin(fit, client, options)
            pending = []
            for fit, ending in endings.items():
                with _failing(fit):
                    fit.result = ending()
                    fit.is_written = fit.result.converged or not options["hold_unidentified"]
                    if options["hold_unidentified"] and (wild := wild_estimates(fit.record, fit.names)):
                        fit.wild |= wild
                        pending.append(fit)
                    elif fit.wild:
                        _list_wild_as_held(fit)
    return fits


@contextlib.contextmanager
def _failing(fit: Fit) -> Iterator[None]:
    try:
        with explained():
            yield
    except LogsumError as error:
        fit.result, fit.error = None, error


def _list_wild_as_held(fit: Fit) -> None:
    held = {
        fit.names[each]: {"value": each.start, "cause": "imprecise", "reason": reason, "with": []}
        for each, reason in fit.wild.items()
    }
    message = f"The estimates of {listing(held)} would be far off and imprecise, so they are held at their starts."
    fit.record["held"] = fit.record.get("held", {}) | held
    fit.record["warnings"].append(Notice("held", message, tuple(held)).to_record())


def _begin(fit: Fit, client: "Client | None", options: Mapping[str, Any]) -> Callable[[], Result]:
    """Gives what waits for the result."""
    choices = narrowed(pooled([_with_strata(each, options["strata"]) for each in fit.parts]))
    fit.names = parameter_names(choices)
    model = model_text(choices, fit.names, fit.wild)
    # Size weights make a model non-linear, but start close to their optimum, so that a search would only cost time.
    nests_held = all(formula.is_held for term in choices.nesting() for formula in term.formulas.values())
    if options["starts"] is None and nests_held and any(each.logged for each in fit.names):
        options = {**options, "starts": 1}
    if client is None:
        return lambda: estimate(model, choices.table, **options)
    return client.estimate(model, choices.table, **options).result


def _with_strata(choices: Choices, strata: str | None) -> Choices:
    """With whichever of the choosers' own columns a bootstrap's strata name."""
    if not isinstance(strata, str):
        return choices
    attributes, words = further_attributes(choices), set(re.findall(r"\w+", strata.casefold()))
    named = {each: attributes[each].to_numpy()[choices.case_of_row] for each in attributes if each.casefold() in words}
    return replace(choices, table=choices.table.assign(**named))

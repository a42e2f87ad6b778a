"""What came of one component."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from logsum.activitysim.choices import Choices
from logsum.activitysim.fitting import Fit
from logsum.activitysim.joining import joined_record, prefix_of
from logsum.activitysim.probabilities import Prediction, predict
from logsum.activitysim.reading import Reading
from logsum.activitysim.shares import counts, shares
from logsum.results import Result
from logsum_engine.core.errors import InputError, LogsumError
from logsum_engine.core.notices import Notice, listing
from logsum_engine.core.unit_output import UnitOutput

_COLUMNS = ["file", "coefficient", "old", "new", "se", "robust_se", "bootstrap_se", "status", "cause"]
_SAME_LOGLIK = 1e-6  # for each chooser: far above rounding, and far below what a wrong term would give


@dataclass(frozen=True)
class _Part:
    segment: str
    choices: Choices
    fit: Fit
    before: Prediction
    after: Prediction


class Component:
    """Its `status` is "estimated", "not converged", "failed", or "skipped" where it has no logit to estimate.

    The figures are those of its own choosers, in the segments that did not fail.
    """

    def __init__(self, reading: Reading, fits: Sequence[Fit]) -> None:
        self.name = reading.bundle.name
        self.errors: dict[str, LogsumError] = dict(reading.errors)  # by segment, which is "" where there are none
        self._parts: list[_Part] = []
        for segment, choices in reading.parts.items():
            fit = next(each for each in fits if any(part is choices for part in each.parts))
            if fit.error is not None:
                self.errors[segment] = fit.error
            else:
                self._parts.append(_Part(segment, choices, fit, predict(choices, {}), predict(choices, fit.values)))
        self._fits = list(dict.fromkeys(each.fit for each in self._parts))

    @property
    def status(self) -> str:
        if self.errors or not self._parts:
            return "failed" if self.errors else "skipped"
        return "estimated" if all(each.record["converged"] for each in self._fits) else "not converged"

    @property
    def n_observations(self) -> int:
        return sum(each.before.probabilities.shape[1] for each in self._parts)

    @property
    def initial_loglik(self) -> float:
        """At the bundle's own coefficients."""
        return sum(each.before.loglik for each in self._parts) if self._parts else np.nan

    @property
    def loglik(self) -> float:
        return sum(each.after.loglik for each in self._parts) if self._parts else np.nan

    @property
    def files(self) -> list[str]:
        """The names of the written files that it reads."""
        return list(dict.fromkeys(file.name for each in self._parts for file in each.choices.files))

    @cached_property
    def segments(self) -> pd.DataFrame:
        """The fit of each segment that has a folder of its own."""
        return pd.DataFrame(
            [self._figures(each) for each in self._parts if each.segment],
            pd.Index([each.segment for each in self._parts if each.segment], name="segment"),
        )

    @cached_property
    def dropped(self) -> pd.DataFrame:
        """The choosers that were left out, and why."""
        rows = [
            (each.segment, chooser, cause)
            for each in self._parts
            for cause, ids in each.choices.dropped.items()
            for chooser in ids
        ]
        return pd.DataFrame(rows, columns=["segment", "id", "cause"])

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        """Old against new, as the files hold them. The `status` of one that the data cannot settle is "held"."""
        rows = {}
        for part in self._parts:
            record = part.fit.record
            for each in part.choices.coefficients:
                entry, held = (
                    record["parameters"][part.fit.names[each]],
                    record.get("held", {}).get(part.fit.names[each]),
                )
                new = each.in_file(entry["value"])
                errors = np.array([entry[key] for key in ("se", "robust_se", "bootstrap_se")], float)
                status = "held" if held else entry["status"].replace("_", " ")
                figures = each.in_file(each.start), new, *(errors * (new if each.logged else 1))
                rows[each] = each.file, each.name, *figures, status, held["reason"] if held else ""
        frame = pd.DataFrame(rows.values(), columns=_COLUMNS).astype(dict.fromkeys(_COLUMNS[2:7], float))
        frame.insert(7, "sign_changed", frame["old"] * frame["new"] < 0)
        return frame.set_index(_COLUMNS[:2])

    @cached_property
    def shares(self) -> pd.DataFrame:
        """Observed, and predicted before and after: of all its choosers, and then of each segment's."""
        found = [counts(each.choices, {"before": each.before, "after": each.after}) for each in self._parts]
        return shares(found) if found else pd.DataFrame(columns=["observed", "before", "after"])

    @cached_property
    def warnings(self) -> list[Notice]:
        """Each has a `code`, a `message` and the `parameters` that it concerns."""
        found = [_within(each.segment, notice) for each in self._parts for notice in reading_notices(each.choices)]
        for fit in self._fits:
            prefix = prefix_of(fit) if len(self._fits) > 1 else ""
            for notice in self._fit_notices(fit):
                named = replace(notice, parameters=tuple(prefix + each for each in notice.parameters))
                found.append(_within(prefix.removesuffix("."), named))
        return found

    @cached_property
    def result(self) -> Result:
        """An ordinary fit over all its segments, and over any component that was fitted together with it."""
        if self.errors:
            raise self.failure()
        if not self._parts:
            raise InputError(f"{self.name} draws from a table of probabilities, so it has nothing to estimate.")
        first, parts = self._fits[0], [part for fit in self._fits for part in fit.parts]
        assert first.result is not None
        record, tables = (
            (first.record, first.result._tables) if len(self._fits) == 1 else (joined_record(self.name, self._fits), {})
        )
        record = record | {
            "initial_loglik": sum(self._prediction(each, None).loglik for each in parts),
            "n_dropped": sum(len(ids) for each in parts for ids in each.dropped.values()),
            "warnings": [each.to_record() for each in self.warnings],
        }
        if len(self.segments):
            record["segments"] = {each.segment: self._figures(each) for each in self._parts}
        return Result(UnitOutput(record, tables))

    def failure(self) -> LogsumError:
        """The error of a component that failed, which names every segment that did."""
        first = next(iter(self.errors.values()))
        if list(self.errors) == [""]:
            return first
        kind = InputError if all(isinstance(each, InputError) for each in self.errors.values()) else LogsumError
        return kind(" ".join(f"In {segment}: {each}" for segment, each in self.errors.items()), first.code)

    def _figures(self, part: _Part) -> dict[str, Any]:
        return {
            "n_observations": part.before.probabilities.shape[1],
            "initial_loglik": part.before.loglik,
            "loglik": part.after.loglik,
            "converged": part.fit.record["converged"],
        }

    def _prediction(self, choices: Choices, fit: Fit | None) -> Prediction:
        """At a fit's estimates, or else at the bundle's coefficients. The choices may be another component's."""
        for each in self._parts:
            if each.choices is choices:
                return each.after if fit else each.before
        return predict(choices, fit.values if fit else {})

    def _fit_notices(self, fit: Fit) -> Iterator[Notice]:
        assert fit.result is not None
        if others := [each.name for each in fit.parts if not any(each is own.choices for own in self._parts)]:
            message = f"It was fitted together with {listing(others)}, since they depend on the same coefficients."
            yield Notice("fitted_together", message)
        if not fit.is_written:
            yield Notice(
                "estimates_not_written",
                "The fit did not converge, so the files keep the bundle's values for it. Mend what the other warnings "
                "name, or give --no-hold-unidentified to write the estimates as they are.",
            )
        again = sum(self._prediction(each, fit).loglik for each in fit.parts)
        if not abs(again - fit.result.loglik) <= _SAME_LOGLIK * fit.result.n_observations:
            yield Notice(
                "loglik_not_reproduced",
                f"The bundle gives a log-likelihood of {again:.4f} at the estimates, and the fit "
                f"{fit.result.loglik:.4f}. Do not use the files. If a --read option changed the data, leave it out.",
            )
        yield from fit.result.warnings

    def __repr__(self) -> str:
        return f"<ActivitySim component {self.name}: {self.status}>"


def reading_notices(choices: Choices) -> list[Notice]:
    causes = [f"{len(ids):,} {cause} ({choices.id_column} {listing(ids, 5)})" for cause, ids in choices.dropped.items()]
    message = f"Choosers are left out: {'; '.join(causes)}. Check the survey's records against the spec's rules."
    return [*([Notice("choosers_dropped", message)] if causes else []), *choices.notices]


def _within(segment: str, notice: Notice) -> Notice:
    return replace(notice, message=f"In {segment}: {notice.message}") if segment else notice

"""The result of an estimation."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from logsum_engine.core.errors import InputError, suggestion
from logsum_engine.core.fit_record import FitRecord, HoldRecord
from logsum_engine.core.notices import Notice
from logsum_engine.inference.interval import Interval, percentile_interval, require_level
from logsum_engine.results.base import BaseResult
from logsum_engine.results.inference_text import (
    LAMBDA_COLUMNS,
    bootstrap_text,
    interval_texts,
    lambda_text,
    rows_table,
    search_text,
)
from logsum_engine.results.opening import issue
from logsum_engine.results.sections import section_tables, section_texts
from logsum_engine.results.text import decimals, figure, measure_label, printable, table

if TYPE_CHECKING:
    from logsum_engine.inference.wald import WaldTest


class Result(BaseResult):
    @property
    def _fit(self) -> FitRecord:
        return cast(FitRecord, self._record)

    @property
    def name(self) -> str:
        return self._fit["name"]

    @property
    def converged(self) -> bool:
        return self._fit["converged"]

    @property
    def loglik(self) -> float:
        return self._fit["loglik"]

    @property
    def null_loglik(self) -> float:
        return float(self.statistics["null_loglik"])

    @property
    def n_observations(self) -> int:
        return self._fit["n_observations"]

    @property
    def statistics(self) -> pd.Series:
        """Counts, log-likelihoods and measures of fit, under their names in the JSON."""
        return pd.Series({key: self._record[key] for key in FIT_STATISTICS}, dtype=float)

    @property
    def parameters(self) -> pd.DataFrame:
        entries = self._fit["parameters"]
        return _estimates(entries, status=[each["status"] for each in entries.values()])

    @property
    def held(self) -> pd.DataFrame:
        """The parameters that `hold_unidentified` held at their starts, each with its cause."""
        rows = [{"name": name, **each} for name, each in self._fit.get("held", {}).items()]
        return rows_table(rows, ("name", "value", "cause", "reason")).set_index("name")

    @property
    def derived(self) -> pd.DataFrame:
        return _estimates(self._fit["derived"])

    @property
    def covariance(self) -> pd.DataFrame:
        return self._matrix("covariance")

    @property
    def robust_covariance(self) -> pd.DataFrame:
        return self._matrix("robust_covariance")

    @property
    def bootstrap_covariance(self) -> pd.DataFrame:
        self._section("bootstrap")
        return self._matrix("bootstrap_covariance")

    def _matrix(self, key: str) -> pd.DataFrame:
        names = list(self._fit["parameters"])
        matrix = np.array(self._record[key], float).reshape(len(names), len(names))
        return pd.DataFrame(matrix, pd.Index(names, name="name"), names)

    @property
    def lambda_tests(self) -> pd.DataFrame:
        """Each lambda against 1 and against its parent's."""
        return rows_table(self._fit.get("lambda_tests", []), LAMBDA_COLUMNS)

    @property
    def optima(self) -> pd.DataFrame:
        """The distinct optima of a multi-start, best first, and how many starts reached each."""
        frame = rows_table(self._section("multistart")["optima"], ("loglik", "starts", "first_start"))
        return frame.set_axis(pd.RangeIndex(1, len(frame) + 1, name="optimum"))

    @property
    def starts(self) -> pd.DataFrame:
        """How each start ended. The tables `start_values` and `start_estimates` say where it began and ended."""
        return self._stored("multistart", "starts").astype({"loglik": float}).set_index("start")

    @property
    def replicates(self) -> pd.DataFrame:
        """Each replicate's parameters and derived values. A failed one has NaN, and `replicate_fits` says why."""
        return _numbered(self._stored("bootstrap", "replicates"), "replicate")

    @property
    def profile_intervals(self) -> pd.DataFrame:
        """What `profile` found. An end that the data do not limit is infinite, and `note` explains what is odd."""
        section = self._section("profile")
        frame = self._interval_table({name: Interval.of(each) for name, each in section["intervals"].items()})
        frame.insert(3, "level", section["level"])
        frame.insert(
            4, "design_effect", np.array([each["design_effect"] for each in section["intervals"].values()], float)
        )
        return frame

    def intervals(self, level: float = 0.95, *, method: str = "bootstrap") -> pd.DataFrame:
        """Intervals for the parameters and then the derived values.

        "bootstrap" gives its errors, bias and percentile intervals. "covariance" needs no further run: it gives normal
        intervals from the robust errors, Fieller's for ratios, and simulated ones for other derived values.
        """
        level = require_level(level)
        if method not in ("bootstrap", "covariance"):
            raise InputError(
                f"There is no method {method!r:.60}. Give 'bootstrap' or 'covariance'. For profile-likelihood "
                "intervals, run `profile` and read `profile_intervals`."
            )
        frame = self._percentile_intervals(level) if method == "bootstrap" else self._covariance_intervals(level)
        self._doubts(method)
        return frame

    def _covariance_intervals(self, level: float) -> pd.DataFrame:
        from logsum_engine.inference.covariance_intervals import covariance_intervals

        found = covariance_intervals(self._record, level)
        frame = self._interval_table({name: interval for name, (_, interval) in found.items()})
        frame.insert(3, "method", [used for used, _ in found.values()])
        return frame

    def _interval_table(self, intervals: dict[str, Interval]) -> pd.DataFrame:
        entries = self._fit["derived"] | self._fit["parameters"]
        rows = [{"name": name, "value": entries[name]["value"], **vars(each)} for name, each in intervals.items()]
        return rows_table(rows, ("name", "value", "lower", "upper", "note")).set_index("name")

    def _percentile_intervals(self, level: float) -> pd.DataFrame:
        section, replicates = self._section("bootstrap"), None if level == 0.95 else self.replicates
        rows = []
        for key in ("parameters", "derived"):
            for name, each in section[key].items():
                rows.append(row := each | {"name": name, "value": self._record[key][name]["value"]})
                if replicates is not None and each["se"] is not None:
                    row["lower"], row["upper"] = percentile_interval(replicates[name].dropna().to_numpy(), level)
        return rows_table(rows, ("name", "value", "se", "bias", "lower", "upper")).set_index("name")

    def wald(self, *hypotheses: str, covariance: str = "robust") -> "WaldTest":
        """Tests equations such as "b_early = b_late" jointly. `covariance` is robust, classical or bootstrap."""
        from logsum_engine.inference.wald import WaldTest, wald_test

        found = wald_test(self._record, hypotheses, covariance)
        return WaldTest(**vars(found), warnings=self._doubts(covariance, "at_bound"))  # the note names a bound

    def _doubts(self, uses: str, *told: str) -> tuple[Notice, ...]:
        """Issues and returns the fit's warnings that bear on a figure which `uses` this part of it."""
        from logsum_engine.diagnostics.doubts import doubts_of

        issue(doubts := tuple(doubts_of(self._record, uses, told=told)))
        return doubts

    def _section(self, key: str) -> dict[str, Any]:
        if key not in self._record:
            remedy = "Estimate with several `starts`" if key == "multistart" else f"Run `{key}` on it"
            raise _NotRunError(f"This result has no {key}. {remedy}.")
        return self._record[key]

    def _stored(self, section: str, name: str) -> pd.DataFrame:
        self._section(section)
        if name not in self._tables:
            raise _NotRunError(f"This result was saved without its table `{name}`. Fetch it from its job again.")
        return self._tables[name]

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table that this result has, by name."""
        record, stored = self._record, self._tables
        tables = {
            "statistics": self.statistics.dropna().rename_axis("statistic").to_frame("value"),
            "parameters": self.parameters,
            "held": self.held,
            "derived": self.derived,
            "lambda_tests": self.lambda_tests,
        }
        if ratios := record.get("ratio_intervals"):
            tables["ratio_intervals"] = self._interval_table({name: Interval.of(each) for name, each in ratios.items()})
        if "profile" in record:
            tables["profile_intervals"] = self.profile_intervals
        if "bootstrap" in record:
            tables["intervals"] = self._percentile_intervals(0.95)
        if "multistart" in record:
            tables["optima"] = self.optima
        tables |= section_tables(record)
        tables |= {key: self._matrix(key) for key in _COVARIANCES if key in record}
        if "starts" in stored:
            tables["starts"] = self.starts
            tables |= {key: _numbered(stored[key], "start") for key in ("start_values", "start_estimates")}
        if "replicates" in stored:
            tables["replicates"] = self.replicates
            tables["replicate_fits"] = stored["replicate_fits"].astype({"loglik": float}).set_index("replicate")
        return {name: each for name, each in tables.items() if len(each)}

    def table(self, name: str) -> pd.DataFrame:
        tables = self.tables()
        if name not in tables:
            hint = suggestion(str(name), tables) or f" It has {', '.join(tables)}."
            raise InputError(f"This result has no table '{name}'.{hint}")
        return tables[name]

    def to_text(self) -> str:
        record, held = self._record, self._fit.get("held", {})
        facts = [
            (measure_label(label, record), f"{record[key]:,}" if places is None else decimals(record[key], places))
            for key, (label, places) in FIT_STATISTICS.items()
            if record[key] is not None
            and (key != "sum_weights" or record["weight_type"])
            and (key != "n_dropped" or record[key])
        ]
        rows = [("", "value", "se", "t", "robust se", "robust t", "")]
        for name, each in [*record["parameters"].items(), *record["derived"].items()]:
            value, status = each["value"], each.get("status", "derived")
            ratios = [decimals(value / each[key] if each[key] else None, 2) for key in ("se", "robust_se")]
            note = "held" if name in held else "" if status == "estimated" else status.replace("_", " ")
            rows.append(
                (name, figure(value), figure(each["se"], 4), ratios[0], figure(each["robust_se"], 4), ratios[1], note)
            )
        verdict = "converged" if self.converged else "NOT CONVERGED"
        blocks = [
            f"{printable(self.name)}: {verdict}",
            table(facts, header=False),
            table(rows, left=(0, 6)),
            _held_text(held),
            *interval_texts(self._fit),
            lambda_text(record.get("lambda_tests", [])),
            *section_texts(record),
            search_text(self._fit),
            bootstrap_text(self._fit),
            _inputs_text(self._fit.get("inputs", {})),
        ]
        return "\n\n".join(filter(None, blocks))


def _inputs_text(hashes: dict[str, str]) -> str:
    rows = [(name, digest[:16]) for name, digest in hashes.items()]
    return table([("input", "hash"), *rows], left=(0, 1)) if rows else ""


class _NotRunError(InputError, AttributeError):
    """Also an AttributeError, so that `hasattr` and notebooks' completion can look at any result."""


_COVARIANCES = ("covariance", "robust_covariance", "bootstrap_covariance")


# key: label, and decimal places unless it is a count
FIT_STATISTICS = {
    "n_observations": ("Cases", None),
    "n_dropped": ("Cases dropped", None),
    "n_people": ("People", None),
    "n_clusters": ("Clusters", None),
    "sum_weights": ("Sum of weights", 2),
    "n_parameters": ("Parameters", None),
    "loglik": ("Log-likelihood", 3),
    "null_loglik": ("  with equal shares", 3),
    "constants_loglik": ("  with constants only", 3),
    "rho_squared": ("Rho-squared", 4),
    "adjusted_rho_squared": ("  adjusted", 4),
    "rho_squared_constants": ("  against constants", 4),
    "adjusted_rho_squared_constants": ("  against constants, adjusted", 4),
    "aic": ("AIC", 2),
    "bic": ("BIC", 2),
}


def _held_text(held: Mapping[str, HoldRecord]) -> str:
    rows = [(name, each["cause"].replace("_", " "), each["reason"]) for name, each in held.items()]
    return table([("Held at its start", "cause", ""), *rows], left=(0, 1, 2)) if rows else ""


def _estimates(entries: Mapping[str, Any], **further: list[str]) -> pd.DataFrame:
    """Built in one step, since adding columns one by one costs a small fit a sixth of its time."""
    value, se, robust_se, bootstrap_se = (
        np.array([each[key] for each in entries.values()], float)
        for key in ("value", "se", "robust_se", "bootstrap_se")
    )
    columns = {"value": value, "se": se, "t": value / se, "robust_se": robust_se, "robust_t": value / robust_se}
    return pd.DataFrame(columns | {"bootstrap_se": bootstrap_se} | further, pd.Index(list(entries), name="name"))


def _numbered(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    return frame.astype(float).set_axis(pd.RangeIndex(1, len(frame) + 1, name=name))

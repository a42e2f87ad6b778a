"""The result of a comparison."""

from typing import Any

import pandas as pd

from logsum_engine.results.base import BaseResult
from logsum_engine.results.estimation import FIT_STATISTICS
from logsum_engine.results.inference_text import LAMBDA_COLUMNS, lambda_text, rows_table
from logsum_engine.results.text import decimals, figure, measure_label, printable, table

_ESTIMATE = ["value", "se", "robust_se", "bootstrap_se"]
_COLUMNS = {
    "lambda_tests": ("model", *LAMBDA_COLUMNS),
    "likelihood_ratio": ("restricted", "general", "statistic", "df", "p_value", "p_value_on_bound", "note"),
    "non_nested": ("better", "worse", "difference", "p_value"),
    "wald": ("model", "hypothesis", "covariance", "value", "se", "statistic", "df", "p_value", "note"),
}


class Comparison(BaseResult):
    @property
    def parameters(self) -> pd.DataFrame:
        """Parameters and then derived values. The columns are (model, figure)."""
        columns = {
            (label, key): [_entry(model, *name).get(key) for name in self._names()]
            for label, model in self._record["models"].items()
            for key in _ESTIMATE
        }
        return pd.DataFrame(columns, pd.Index([name for _, name in self._names()], name="name"), dtype=float)

    @property
    def statistics(self) -> pd.DataFrame:
        """A column a model."""
        from logsum_engine.inference.comparison import STATISTICS  # here, so that a plain fit does not load the tests

        columns = {label: [each[key] for key in STATISTICS] for label, each in self._record["models"].items()}
        return pd.DataFrame(columns, pd.Index(STATISTICS, name="statistic"), dtype=float)

    @property
    def lambda_tests(self) -> pd.DataFrame:
        return self._rows("lambda_tests")

    @property
    def likelihood_ratio(self) -> pd.DataFrame:
        """A row for each pair in which the model with more parameters fits no worse. Nesting is not proved."""
        return self._rows("likelihood_ratio")

    @property
    def non_nested(self) -> pd.DataFrame:
        """A row a pair. `difference` is in adjusted rho-squared, and `p_value` is an upper bound."""
        return self._rows("non_nested")

    @property
    def wald(self) -> pd.DataFrame:
        return self._rows("wald")

    def _rows(self, key: str) -> pd.DataFrame:
        return rows_table(self._record[key], _COLUMNS[key])

    def _names(self) -> list[tuple[str, str]]:
        models = self._record["models"].values()
        return list(
            dict.fromkeys((key, name) for key in ("parameters", "derived") for each in models for name in each[key])
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        parameters = self.parameters
        parameters = parameters[[each for each in parameters if each[1] == "value" or parameters[each].notna().any()]]
        parameters.columns = [f"{label} {key}" for label, key in parameters.columns]
        tables = {"statistics": self.statistics, "parameters": parameters} | {key: self._rows(key) for key in _COLUMNS}
        return {name: each for name, each in tables.items() if len(each)}

    def to_text(self) -> str:
        record, models = self._record, self._record["models"]
        rows = [["value (robust t)", *(cell for label in models for cell in (label, ""))]]
        for name in self._names():
            rows.append([name[1], *(cell for each in models.values() for cell in _cells(_entry(each, *name)))])
        rows.append([""] * len(rows[0]))
        for key in self.statistics.index:
            label, places = FIT_STATISTICS[key]
            label = measure_label(label, record)
            rows.append([label, *(cell for each in models.values() for cell in (decimals(each[key], places or 0), ""))])
        rows.append(
            ["Converged", *(cell for each in models.values() for cell in ("yes" if each["converged"] else "NO", ""))]
        )
        blocks = [
            f"{len(models)} model(s) of {record['n_observations']:,} cases",
            table(rows, left=range(0, len(rows[0]), 2)),
            lambda_text(record["lambda_tests"]),
            _tests_text(
                "Likelihood-ratio tests (for a restricted model that is a special case of the general one)",
                record["likelihood_ratio"],
            ),
            _tests_text("Non-nested tests on adjusted rho-squared (p is an upper bound)", record["non_nested"]),
            _tests_text("Wald tests", record["wald"]),
        ]
        return printable("\n\n".join(filter(None, blocks)))


def _entry(model: dict[str, Any], section: str, name: str) -> dict[str, Any]:
    return model[section].get(name, {})


def _cells(entry: dict[str, Any]) -> tuple[str, str]:
    if not entry:
        return "", ""
    if entry["robust_se"] and entry["value"] is not None:
        return figure(entry["value"]), f"({entry['value'] / entry['robust_se']:.2f})"
    status = entry.get("status", "estimated")
    return figure(entry["value"]), "(-)" if status == "estimated" else f"({status.replace('_', ' ')})"


def _tests_text(title: str, tests: list[dict[str, Any]]) -> str:
    keys = [key for key in (tests[0] if tests else ()) if any(each[key] not in (None, "") for each in tests)]
    if not keys:
        return ""

    def cell(key: str, value: Any) -> str:
        if isinstance(value, str | int):
            return str(value)
        if key.startswith("p_value") and value is not None:
            return f"{value:.3g}" if value > 1e-300 else "<1e-300"
        return decimals(value, 2) if key == "statistic" else figure(value, 4)

    header = [key.replace("_value", "").replace("_", " ") for key in keys]
    left = [position for position, key in enumerate(keys) if isinstance(tests[0][key], str)]
    return f"{title}\n{table([header, *([cell(key, each[key]) for key in keys] for each in tests)], left)}"

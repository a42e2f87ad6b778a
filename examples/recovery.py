"""Sets the estimates of a simulated sample beside the values that it was drawn from."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import logsum
from examples.command import show


@dataclass(frozen=True)
class Recovery:
    result: logsum.Result
    truth: dict[str, float]
    loglik_at_truth: float

    @property
    def table(self) -> pd.DataFrame:
        """A row a parameter that is not fixed; `z` is the estimate's distance from the truth in standard errors."""
        estimates = self.result.parameters.query("status != 'fixed'")
        truth = pd.Series(self.truth)[estimates.index]
        value, se = estimates["value"], estimates["se"]
        return pd.DataFrame({"truth": truth, "estimate": value, "se": se, "z": (value - truth) / se})

    @property
    def likelihood_ratio(self) -> float:
        """Tests all the true values at once, and is far less upset than `z` by a likelihood that is not quadratic."""
        return 2 * (self.result.loglik - self.loglik_at_truth)

    @property
    def p_value(self) -> float:
        return float(stats.chi2.sf(self.likelihood_ratio, len(self.table)))

    def show(self) -> None:
        result = self.result
        verdict = "" if result.converged else ", NOT CONVERGED"
        show(f"{result.name}: truth and estimate, {result.n_observations:,} simulated choices{verdict}", self.table, 4)
        print(
            f"Likelihood ratio against the truth: {self.likelihood_ratio:.1f} "
            f"on {len(self.table)} degrees of freedom, p = {self.p_value:.3f}"
        )


def recover(
    model: Path, trips: pd.DataFrame, chosen: pd.Series, truth: dict[str, float], starts: int | None = None
) -> Recovery:
    """`chosen` names each trip's choice as `logsum.predict` names its columns."""
    probabilities = logsum.predict(model, trips, values=truth)
    loglik = sum(np.log(probabilities[name].to_numpy()[chosen == name]).sum() for name in chosen.unique())
    return Recovery(logsum.estimate(model, trips, starts=starts), truth, float(loglik))


def fit_table(results: dict[str, logsum.Result]) -> pd.DataFrame:
    """A row a model: its size, its fit and its derived values."""
    rows = {
        name: {
            "parameters": int(result.statistics["n_parameters"]),
            "converged": result.converged,
            "loglik": result.loglik,
            "adjusted_rho_squared": result.statistics["adjusted_rho_squared"],
            **result.derived["value"].to_dict(),
        }
        for name, result in results.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index")


def beside_published(results: dict[str, logsum.Result], published: dict[str, dict[str, float]]) -> pd.DataFrame:
    """The parameters that the paper prints for its rival models, beside their estimates from the simulated sample."""
    columns = {}
    for name, result in results.items():
        columns[name, "paper"] = pd.Series(published[name])
        columns[name, "here"] = result.parameters["value"].reindex(list(published[name]))
    return pd.concat(columns, axis=1, sort=False)

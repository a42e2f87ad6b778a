"""Sets the estimates of a simulated sample beside the values that it was drawn from."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import logsum


@dataclass(frozen=True)
class Recovery:
    result: logsum.Result
    truth: dict[str, float]
    loglik_at_truth: float

    @property
    def table(self) -> pd.DataFrame:
        """A row a parameter that is not fixed; `z` is the estimate's distance from the truth in standard errors."""
        estimates = self.result.parameters.query("status != 'fixed'")
        table = pd.DataFrame({"truth": self.truth, "estimate": estimates["value"], "se": estimates["se"]})
        return table.assign(z=(table["estimate"] - table["truth"]) / table["se"]).loc[estimates.index]

    @property
    def likelihood_ratio(self) -> float:
        """Tests all the true values at once. Unlike `z`, it stays valid where the likelihood is far from quadratic."""
        return 2 * (self.result.loglik - self.loglik_at_truth)

    @property
    def p_value(self) -> float:
        return float(stats.chi2.sf(self.likelihood_ratio, len(self.table)))

    def __str__(self) -> str:
        verdict = "" if self.result.converged else ", NOT CONVERGED"
        return (
            f"{self.result.name}: truth and estimate, {self.result.n_observations:,} simulated choices{verdict}\n"
            f"{self.table.to_string(index_names=False, na_rep='', float_format='{:.4f}'.format)}\n"
            f"Likelihood ratio against the truth: {self.likelihood_ratio:.1f} "
            f"on {len(self.table)} degrees of freedom, p = {self.p_value:.2f}"
        )


def recover(model: Path, trips: pd.DataFrame, chosen: pd.Series, truth: dict[str, float]) -> Recovery:
    """Estimates from the default start. `chosen` names each trip's choice as `logsum.predict` names its columns."""
    probabilities = logsum.predict(model, trips, values=truth)
    of_chosen = probabilities.to_numpy()[np.arange(len(trips)), chosen.astype(str).map(probabilities.columns.get_loc)]
    return Recovery(logsum.estimate(model, trips), truth, float(np.log(of_chosen.astype(float)).sum()))

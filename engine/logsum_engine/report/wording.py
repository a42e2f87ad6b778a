"""Headings for the names that results use."""

from logsum_engine.readers.notes import MARK
from logsum_engine.results.sections import TITLES
from logsum_engine.results.text import printable

KINDS = {
    "estimation": "Estimation",
    "cross_validation": "Cross-validation",
    "comparison": "Comparison",
    "score": "Predicted against observed",
    "hausman_mcfadden": "Hausman-McFadden tests",
    "check": "Data check",
    "simulation": "Scenarios",
    "elasticities": "Elasticities",
    "correlations": "Error correlations",
    "calibration": "Calibration",
}

_TABLES = TITLES | {
    "statistics": "Fit",
    "parameters": "Estimates",
    "derived": "Derived values",
    "lambda_tests": "Tests of the nest parameters",
    "intervals": "Bootstrap 95% intervals",
    "ratio_intervals": "Fieller's 95% intervals of ratios",
    "profile_intervals": "Profile-likelihood intervals",
    "tests": "Tests of independence from irrelevant alternatives",
    "segments": "Fit by segment",
    "optima": "Optima found",
    "starts": "Every start",
    "likelihood_ratio": "Likelihood-ratio tests",
    "non_nested": "Non-nested tests",
    "wald": "Wald tests",
    "dimension_shares": "Shares by dimension",
    "segment_shares": "Shares by segment",
    "segment_dimension_shares": "Shares by segment and dimension",
    "outcome_means": "Means of the outcomes",
    "segment_outcome_means": "Means of the outcomes by segment",
    "outcome_elasticities": "Elasticities of the outcomes",
    "trip_length_shares": "Trips by length",
    "segment_welfare": "Welfare by segment",
    "dimension_elasticities": "Elasticities by dimension",
}

_COLUMNS = {
    "loglik": "log-likelihood",
    "null_loglik": "null log-likelihood",
    "constants_loglik": "with constants only",
    "n_observations": "observations",
    "training_loglik": "on the other folds",
    "loglik_per_case": "per case",
    "rho_squared": "rho-squared",
    "chosen_probability": "P(chosen)",
    "p_value": "p",
    "p_value_on_bound": "p on a bound",
    "robust_p_value": "robust p",
    "lambda": "λ",
}

# key: label, and decimal places
STATISTICS = {
    "n_observations": ("Cases", 0),
    "n_dropped": ("Cases dropped", 0),
    "n_people": ("People", 0),
    "n_clusters": ("Clusters", 0),
    "sum_weights": ("Sum of weights", 2),
    "n_parameters": ("Parameters", 0),
    "loglik": ("Log-likelihood", 3),
    "null_loglik": ("Log-likelihood, equal shares", 3),
    "constants_loglik": ("Log-likelihood, constants only", 3),
    "rho_squared": ("Rho-squared", 4),
    "adjusted_rho_squared": ("Rho-squared, adjusted", 4),
    "rho_squared_constants": ("Rho-squared against constants", 4),
    "adjusted_rho_squared_constants": ("Rho-squared against constants, adjusted", 4),
    "aic": ("AIC", 2),
    "bic": ("BIC", 2),
    "n_folds": ("Folds", 0),
    "loglik_per_case": ("Log-likelihood per case", 4),
    "loglik_per_case_se": ("Standard error per case, over folds", 4),
    "hit_rate": ("Hit rate", 4),
    "chosen_probability": ("Mean probability of the choice", 4),
    "in_sample_loglik": ("Log-likelihood of the full fit", 3),
    "in_sample_rho_squared": ("Rho-squared of the full fit", 4),
}


def table_title(name: str) -> str:
    return _TABLES.get(name) or name.replace("_", " ").capitalize()


def column_title(name: str) -> str:
    return _COLUMNS.get(name) or name.replace("_", " ")


def one_line(name: object) -> str:
    """A user's text without a reader's notes, and with what no page or sheet can hold written as an escape."""
    return printable(str(name).partition(MARK)[0]).replace("\n", " ")

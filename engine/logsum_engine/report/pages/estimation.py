"""The page of a fit."""

from typing import Any

import pandas as pd

from logsum_engine.report.blocks import (
    Block,
    Listing,
    Page,
    Plot,
    Table,
    headlines,
    table,
    table_of_largest,
    tables_named,
)
from logsum_engine.report.grid import places, statistics_grid
from logsum_engine.report.network import lambdas_of_zones, network_of
from logsum_engine.results.estimation import Result
from logsum_engine.results.inference_text import search_line
from logsum_engine.results.sections import TITLES

_RESAMPLED = {
    "cases": "Cases were resampled",
    "copies": "Cases were resampled by their frequency weights",
    "people": "People were resampled",
    "clusters": "Clusters were resampled",
    "parametric": "Choices were drawn from the fitted model",
}
_HELD = "The data cannot settle these, so they keep their starts. The other estimates take them as known."
_RUN = {
    "iterations": "Iterations",
    "gradient_norm": "Gradient norm",
    "scaled_gradient_norm": "Scaled gradient norm",
    "weight_type": "Weights",
    "seed": "Seed",
    "data_hash": "Hash of the data",
    "version": "Version of logsum",
}


def page(result: Result) -> Page:
    record, tables = result._record, result.tables()
    statistics = tables["statistics"].drop(index=[] if record["weight_type"] else ["sum_weights"])
    estimates, held = result.parameters, result.held
    estimates.loc[held.index, "status"] = "held"
    blocks: list[Block] = [
        table("Estimates", concise(estimates), "Each t tests the value against 0."),
        *(
            [table("Held parameters", held.assign(cause=held["cause"].str.replace("_", " ")), _HELD)]
            if len(held)
            else []
        ),
        *([table("Derived values", concise(result.derived))] if record["derived"] else []),
        *tables_named(tables, "ratio_intervals", "profile_intervals", "lambda_tests"),
        *tables_named(tables, *(name for name in TITLES if name != "fresh_draws")),
        Table("Fit", statistics_grid(statistics, record), f"{search_line(result._fit)}."),
    ]
    if "fresh_draws" in tables:
        note = "How far the fit depends on its draws: the same estimates under other seeds, or with more nodes."
        blocks.append(table(TITLES["fresh_draws"], tables["fresh_draws"], note, places(3)))
    if network := network_of(record):
        nests = table("Nests", network.table(), "An allocation other than 1 stands in brackets.", folded=True)
        blocks += [Plot("Nesting", "nesting"), nests]
    elif (lambdas := lambdas_of_zones(record)) is not None:
        blocks.append(table("Nests of zones", lambdas, "The model file says which zones and levels each holds."))
    blocks += [*_starts(record, tables), *_bootstrap(record, tables), *_evidence(record)]
    keys = ("loglik", "adjusted_rho_squared", "n_observations", "n_parameters", "aic", "bic")
    alarm = "" if result.converged else "NOT CONVERGED: these figures are not at a maximum of the likelihood."
    return Page(blocks, headlines(record, *keys), alarm)


def concise(estimates: pd.DataFrame) -> pd.DataFrame:
    """Without the columns that would say nothing."""
    if estimates["bootstrap_se"].isna().all():
        estimates = estimates.drop(columns="bootstrap_se")
    if "status" not in estimates:
        return estimates
    status = estimates["status"].astype(str).replace("estimated", "").str.replace("_", " ")
    return estimates.assign(status=status) if (status != "").any() else estimates.drop(columns="status")


def _starts(record: dict[str, Any], tables: dict[str, pd.DataFrame]) -> list[Block]:
    # A search whose starts all agree has nothing to show beyond its line.
    if "multistart" not in record or (record.get("search") == "settled" and len(tables.get("optima", ())) < 2):
        return []
    return [
        Plot("Starts", "starts"),
        *tables_named(tables, "optima"),
        *tables_named(tables, "starts", folded=True),
    ]


def _bootstrap(record: dict[str, Any], tables: dict[str, pd.DataFrame]) -> list[Block]:
    if not (run := record.get("bootstrap")):
        return []
    within = f" within each value of {run['strata']}" if run["strata"] else ""
    note = (
        f"{_RESAMPLED[run['method']]}{within}. Of {run['replicates']:,} replicates, {run['failed']:,} failed and are "
        f"left out, and {run['on_bound']:,} ended on a bound."
    )
    key = "The line is the estimate, and the bar below is the 95% percentile interval. Far outliers are not drawn."
    return [*tables_named(tables, "intervals", note=note), Plot("Bootstrap distributions", "bootstrap", key)]


def _evidence(record: dict[str, Any]) -> list[Block]:
    facts = {label: record[key] for key, label in _RUN.items() if record[key] is not None}
    facts |= {f"Hash of the input {name}": digest for name, digest in record.get("inputs", {}).items()}
    if draws := record["draws"]:
        facts["Draws"] = f"{draws['count']:,} {draws['type']}, seed {draws['seed']}"
        if "case_count" in draws:
            facts["Draws within each case"] = f"{draws['case_count']:,}"
    counts = pd.DataFrame.from_dict(record["alternatives"], orient="index").rename_axis("alternative")
    return [
        *(
            [table_of_largest("Alternatives", counts, "Counts of cases, without weights.", folded=True)]
            if len(counts)
            else []
        ),
        table("The run", pd.Series(facts, dtype=object).to_frame(""), folded=True),
        Listing("Model file", record["model"]),
    ]

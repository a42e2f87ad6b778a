"""The pages of a comparison, a cross-validation, a score, tests of IIA and a data check."""

from typing import Any

from logsum_engine.core.notices import listing
from logsum_engine.report.blocks import Block, Page, Plot, Table, headlines, table, table_of_largest, tables_named
from logsum_engine.report.grid import Grid, percent, significant, statistics_grid
from logsum_engine.report.wording import one_line
from logsum_engine.results.check import CheckResult
from logsum_engine.results.comparison import Comparison
from logsum_engine.results.cross_validation import CrossValidation
from logsum_engine.results.hausman_mcfadden import HausmanMcFadden
from logsum_engine.results.score import Score


def side_by_side(record: dict[str, Any]) -> Grid:
    """A comparison's estimates as papers print them: each with its robust t in brackets."""

    def cells(entry: dict[str, Any] | None) -> tuple[str, str]:
        if entry is None or entry["value"] is None:
            return "", ""
        if entry["robust_se"]:
            return significant(entry["value"]), f"({entry['value'] / entry['robust_se']:.2f})"
        status = entry.get("status", "estimated")
        return significant(entry["value"]), "-" if status == "estimated" else f"({status.replace('_', ' ')})"

    models = record["models"]
    rows = [
        [one_line(name), *(cell for model in models.values() for cell in cells(model[key].get(name)))]
        for key in ("parameters", "derived")
        for name in dict.fromkeys(name for model in models.values() for name in model[key])
    ]
    header = ["name", *(cell for label in models for cell in (one_line(label), "(robust t)"))]
    return Grid(header, rows, [False] + [True] * (len(header) - 1))


def comparison_page(result: Comparison) -> Page:
    record, tables = result._record, result.tables()
    blocks: list[Block] = [
        Table("Fit", statistics_grid(tables["statistics"], result._record)),
        Plot("Information criteria", "fit"),
        *tables_named(tables, "likelihood_ratio", note="A row holds only if its general model nests the other."),
        *tables_named(tables, "non_nested", note="The difference is in adjusted rho-squared; p is an upper bound."),
        *tables_named(tables, "wald", "lambda_tests"),
        Table("Estimates", side_by_side(record)),
    ]
    failed = [label for label, model in record["models"].items() if not model["converged"]]
    return Page(blocks, alarm=f"NOT CONVERGED: {listing(failed)}." if failed else "")


def cross_validation_page(result: CrossValidation) -> Page:
    record, tables = result._record, result.tables()
    note = f"{record['n_folds']} folds of {record['split_by']}, each held out in turn."
    blocks: list[Block] = [
        Table("Fit on held-out cases", statistics_grid(tables["statistics"], result._record), note),
        *tables_named(tables, "folds"),
        Plot("Observed and predicted shares", "shares", "Each case is predicted by the fit that had not seen it."),
        *([table_of_largest("Shares (%)", result.shares, style=percent, folded=True)] if "shares" in tables else []),
        *(table(f"Shares by {name} (%)", each, style=percent) for name, each in result._totals().items()),
        Plot("Observed and predicted means", "means"),
        *tables_named(tables, "outcome_means"),
        table("Estimates without each fold", result.estimates.T.rename_axis("name"), folded=True),
    ]
    alarm = "" if result.converged else "NOT CONVERGED: the full fit or a fold's did not reach a maximum."
    return Page(blocks, headlines(record, "loglik", "rho_squared", "hit_rate", "n_observations"), alarm)


def score_page(result: Score) -> Page:
    tables = result.tables()
    note = "z is the observed less the predicted share, over the error that sampling alone would give it."
    blocks: list[Block] = [
        Table("Fit", statistics_grid(tables["statistics"], result._record)),
        Plot("Observed and predicted shares", "shares", options={"dimension": result._views()[0]}),
        *tables_named(tables, "shares", note=note),
        Plot("Observed and predicted means", "means"),
        *tables_named(tables, "outcome_means", "dimension_shares", "segments", "segment_dimension_shares"),
        *tables_named(tables, "segment_outcome_means", folded=True),
        *tables_named(tables, "segment_shares", folded="segment_dimension_shares" in tables),
    ]
    return Page(blocks, headlines(result._record, "loglik", "rho_squared", "hit_rate", "n_observations"))


def hausman_mcfadden_page(result: HausmanMcFadden) -> Page:
    note = "A small p says that leaving these alternatives out moves the estimates more than chance would."
    return Page(
        [*tables_named(result.tables(), "tests", note=note), table("Estimates", result.estimates, style=significant)]
    )


def check_page(result: CheckResult) -> Page:
    counts: list[Block] = [
        table_of_largest(name.capitalize(), each, "Counts of cases, without weights.")
        for name, each in result.tables().items()
    ]
    return Page(counts, headlines(result._record, "n_observations", "n_people", "n_clusters", "n_parameters"))

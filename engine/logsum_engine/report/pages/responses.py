"""The pages of elasticities and of error correlations."""

import pandas as pd

from logsum_engine.report.blocks import Block, Page, Plot, headlines, or_dash, table, table_of_texts
from logsum_engine.report.grid import places, significant
from logsum_engine.results.correlations import Correlations
from logsum_engine.results.elasticities import Elasticities

_MOST_ACROSS = 8
_READING = "The percentage change in the column's share when the row rises by 1% in every case."
_EFFECTS = {"marginal_effect": "Marginal effects, for one unit", "discrete_effect": "Effects of going from 0 to 1"}


def elasticities_page(result: Elasticities) -> Page:
    tidy = result._tables.get("elasticities", ())
    views = result._views(alone_too=False) if len(tidy) else []
    blocks: list[Block] = [
        Plot("Elasticities of the shares", "elasticities", _READING, {"dimension": views[0] if views else None})
    ]
    within = ["With 95% intervals."] * result._has_intervals
    for view in views:
        by = ("" if view is None else f" by {view}") + result._largest(view).remark
        cells = result._cells("elasticity", view, or_dash(places(4))).rename_axis("change in")
        blocks.append(table_of_texts(f"Elasticities{by}", cells, " ".join(within), cells.shape[1] > _MOST_ACROSS))
    for measure, title in _EFFECTS.items():
        note = " ".join(within + (result._contrasts if measure == "discrete_effect" else []))
        for view in views if measure in tidy else ():
            cells = result._cells(measure, view, or_dash(significant)).rename_axis("change in")
            by = ("" if view is None else f", by {view}") + result._largest(view).remark
            blocks.append(table_of_texts(title + by, cells, note, folded=True))
    blocks += [
        table_of_texts(title, cells.rename_axis("change in")) for title, cells in result._outcome_cells().items()
    ]
    return Page(blocks, headlines(result._record, "n_observations"))


def correlations_page(result: Correlations) -> Page:
    record, tables = result._record, result.tables()
    pairs = tables["correlations"]
    varies = (pairs["highest"] - pairs["lowest"]).max() > 5e-5
    note = "Means over the cases." if varies else ""
    if record["n_cases_used"] < record["n_observations"]:
        note += f" From {record['n_cases_used']:,} cases picked at random."
    blocks: list[Block] = [
        Plot(f"Correlations in class {name}", "correlations", note, {"latent_class": name}) for name in result.classes
    ] or [Plot("Correlations", "correlations", note)]
    correlated = pairs[pairs[["lowest", "highest"]].abs().max(axis=1) > 1e-9]
    if len(correlated):
        same = [key for key in ("lowest", "highest", "network") if _repeats(pairs, key)]
        folded = not varies or len(correlated) > 12
        blocks.append(table("Correlated pairs", correlated.drop(columns=same), style=places(4), folded=folded))
    if "scales" in tables:
        varying = "scale_densities" in tables
        scales = result.scales if varying else result.scales[["mean", "lambda"]].rename(columns={"mean": "scale"})
        blocks.append(table("Scales", scales, "A nest's scale is the root's divided by its λ.", places(3), not varying))
    blocks.append(
        Plot("Scale densities", "scales", "How each scale that depends on the data is spread over the cases.")
    )
    return Page(blocks, headlines(record, "n_observations"))


def _repeats(pairs: pd.DataFrame, column: str) -> bool:
    return column in pairs and (pairs[column] - pairs["correlation"]).abs().max() < 5e-5

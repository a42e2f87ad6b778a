"""The summaries that only some fits carry, as tables and as text."""

from typing import Any

import pandas as pd

from logsum_engine.results.text import decimals, figure, table

TITLES = {
    "outcomes": "Each outcome alone",
    "random_terms": "Random terms",
    "fresh_draws": "Under fresh draws",
    "class_shares": "Class shares",
    "probit_probabilities": "Average probabilities",
    "probit_effect": "Average effect",
}
_OUTCOME_COLUMNS = {
    "type": "type",
    "n_observations": "observations",
    "loglik": "log-likelihood",
    "null_loglik": "null",
    "constants_loglik": "constants only",
    "rho_squared": "rho-squared",
    "null_model": "null model",
}


def section_tables(record: dict[str, Any]) -> dict[str, pd.DataFrame]:
    """Those of `TITLES` that an estimation record has. A figure that could not be computed is NaN."""
    tables = {}
    if outcomes := record.get("outcomes"):
        frame = pd.DataFrame.from_dict(outcomes, orient="index")[list(_OUTCOME_COLUMNS)].rename_axis("outcome")
        tables["outcomes"] = frame.astype({key: float for key in frame if key.endswith(("loglik", "squared"))})
    if terms := record.get("random_terms"):
        rows = {name: [each["mean"], each["sd"], each["share_positive"]] for name, each in terms.items()}
        tables["random_terms"] = _frame("term", ["mean", "sd", "share_positive"], rows)
        tables["random_terms"].insert(0, "distribution", [each["distribution"] for each in terms.values()])
    if fresh := record.get("fresh_draws"):
        rows = {f"log-likelihood, set {number}": [each] for number, each in enumerate(fresh["logliks"], 1)}
        rows["move of the log-likelihood"] = [fresh["loglik_move"]]
        if fresh["parameter"] is not None:
            rows[f"largest move of an estimate ({fresh['parameter']}), in errors"] = [fresh["estimate_move"]]
        if furthest := fresh.get("many_draws_parameter"):
            points = "draws" if fresh["logliks"] else "nodes"
            rows[f"largest move with {fresh['many_draws']:,} {points} ({furthest}), in errors"] = [
                fresh["many_draws_move"]
            ]
        tables["fresh_draws"] = _frame("figure", ["value"], rows)
    if shares := record.get("class_shares"):
        tables["class_shares"] = _frame("class", ["share"], {name: [share] for name, share in shares.items()})
    if probits := [each["probit"] for each in (record, *record.get("outcomes", {}).values()) if each.get("probit")]:
        rows = {event: row for probit in probits for event, row in _events(probit).items()}
        tables["probit_probabilities"] = _frame("event", ["probability"], rows)
        if effects := [probit["effect"] for probit in probits if probit["effect"]]:
            columns = ["value", "se", "robust_se"]
            rows = {f"{each['of']} on P({each['on']} = 1)": [each[key] for key in columns] for each in effects}
            tables["probit_effect"] = _frame("effect", columns, rows)
    return tables


def section_texts(record: dict[str, Any]) -> list[str]:
    """A block of text for each of `section_tables`."""
    texts = []
    for key, frame in section_tables(record).items():
        rows = [[TITLES[key], *(_OUTCOME_COLUMNS.get(column, column.replace("_", " ")) for column in frame.columns)]]
        for name, *cells in frame.itertuples(name=None):
            rows.append([name, *(_cell(key, column, cell) for column, cell in zip(frame.columns, cells, strict=True))])
        texts.append(
            table(rows, left=[at for at, cell in enumerate(next(frame.itertuples())) if isinstance(cell, str)])
        )
    return texts


def _cell(key: str, column: str, cell: Any) -> str:
    if isinstance(cell, str):
        return cell
    if column == "n_observations":
        return f"{cell:,}"
    if key == "fresh_draws" or column.endswith("loglik"):
        return decimals(cell, 3)
    return decimals(cell, 4) if column in ("share", "share_positive", "probability", "rho_squared") else figure(cell, 4)


def _frame(index: str, columns: list[str], rows: dict[str, list[Any]]) -> pd.DataFrame:
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name=index), columns, dtype=float)


def _events(probit: dict[str, Any]) -> dict[str, list[Any]]:
    first, second = probit["outcomes"]
    events = {f"{first} = {key[1]} and {second} = {key[2]}": [each] for key, each in probit["joint"].items()}
    events |= {f"{name} = 1": [each] for name, each in probit["marginal"].items()}
    for name, other in ((first, second), (second, first)):
        for value in (0, 1):
            events[f"{name} = 1 given {other} = {value}"] = [probit["conditional"][name][f"given_{value}"]]
    return events

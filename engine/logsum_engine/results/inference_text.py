"""How the tests of lambdas, intervals, the starts and the bootstrap are shown."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from logsum_engine.core.fit_record import FitRecord
from logsum_engine.inference.interval import Interval
from logsum_engine.results.text import decimals, figure, printable, table

LAMBDA_COLUMNS = ("parameter", "against", "difference", "t", "robust_t")
_OPTIMA_SHOWN = 10
_METHODS = {"parametric": "drawing choices from the model", "copies": "resampling the weights' copies"}


def rows_table(rows: list[dict[str, Any]], columns: Sequence[str]) -> pd.DataFrame:
    """With NaN for null, even in a column that holds nothing else."""
    cells = [[float("nan") if row[key] is None else row[key] for key in columns] for row in rows]
    return pd.DataFrame(cells, columns=list(columns))


def lambda_text(tests: list[dict[str, Any]]) -> str:
    if not tests:
        return ""
    names = [key for key in ("model", "parameter", "against") if key in tests[0]]
    rows = [
        [
            *(each[key] for key in names),
            figure(each["difference"], 4),
            *(decimals(each[key], 2) for key in ("t", "robust_t")),
        ]
        for each in tests
    ]
    header = [*names, "difference", "t", "robust t"]
    return f"Lambdas against 1 and against their parents'\n{table([header, *rows], left=range(len(names)))}"


def interval_texts(record: FitRecord) -> list[str]:
    """Fieller's intervals and the profile's, where the fit has them."""
    sections = {"Fieller's 95% intervals of ratios": record.get("ratio_intervals")}
    if profile := record.get("profile"):
        sections[f"Profile-likelihood {100 * profile['level']:g}% intervals"] = profile["intervals"]
    entries, texts = record["derived"] | record["parameters"], []
    for title, section in sections.items():
        if section:
            rows = [("", "value", "lower", "upper", "")]
            for name, each in zip(section, map(Interval.of, section.values()), strict=True):
                value = figure(entries[name]["value"])
                rows.append((name, value, figure(each.lower, 4), figure(each.upper, 4), each.note))
            texts.append(f"{title}\n{table(rows, left=(0, 4))}")
    return texts


def search_line(record: FitRecord) -> str:
    """The evidence that the optimum is the best."""
    if (section := record.get("multistart")) is None:
        concave = record.get("search") == "concave"
        return "The log-likelihood is concave, so one start suffices" if concave else "1 start, with no search"
    optima, head = section["optima"], f"{section['starts']:,} starts: {section['converged']:,} converged"
    if not optima:
        return head
    distinct = "one optimum" if len(optima) == 1 else f"{len(optima):,} distinct optima"
    ending = "; the budget ended the search" * (record.get("search") == "budget")
    return f"{head}, to {distinct}; {section['reached_best']:,} reached the best{ending}"


def search_text(record: FitRecord) -> str:
    if "multistart" not in record or len(optima := record["multistart"]["optima"]) < 2:
        return search_line(record)
    rows = [("optimum", "log-likelihood", "starts", "first start")] + [
        (str(rank), decimals(each["loglik"], 3), f"{each['starts']:,}", str(each["first_start"]))
        for rank, each in enumerate(optima[:_OPTIMA_SHOWN], 1)
    ]
    return f"{search_line(record)}\n{table(rows, left=())}"


def bootstrap_text(record: FitRecord) -> str:
    if (section := record.get("bootstrap")) is None:
        return ""
    method = _METHODS.get(section["method"], f"resampling {section['method']}")
    within = "" if section["strata"] is None else f" within {printable(section['strata'])}"
    rows = [("", "value", "bootstrap se", "bias", "2.5%", "97.5%", "")]
    for entries, spreads in ((record["parameters"], section["parameters"]), (record["derived"], section["derived"])):
        for name, each in spreads.items():
            if entries[name].get("status") != "fixed":
                figures = (
                    figure(each["se"], 4),
                    figure(each["bias"], 2),
                    figure(each["lower"], 4),
                    figure(each["upper"], 4),
                )
                note = f"{each['on_bound']:,} on a bound" if each.get("on_bound") else ""
                rows.append((name, figure(entries[name]["value"]), *figures, note))
    return (
        f"Bootstrap, {method}{within}: {section['replicates']:,} replicates, {section['failed']:,} failed, "
        f"{section['on_bound']:,} on a bound\n{table(rows, left=(0, 6))}"
    )

"""Reads the coefficient tables that serve as the truth of the simulated samples."""

from pathlib import Path

import pandas as pd


def by_model(path: Path) -> dict[str, dict[str, float]]:
    """A table with a row a parameter and a column a model, as each model's values."""
    table = pd.read_csv(path, index_col=0, comment="#")
    return {model: table[model].dropna().to_dict() for model in table}


def by_alternative(path: Path) -> dict[str, float]:
    """A table with a row a variable and a column an alternative, as values named ROW_COLUMN."""
    return {f"{row}_{column}": value for column, values in by_model(path).items() for row, value in values.items()}

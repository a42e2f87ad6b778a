"""The command line and the table style that the examples share."""

import argparse

import pandas as pd


def size_and_seed(description: str | None) -> tuple[int | None, int]:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--size", type=int, help="choices in each sample; README.md gives the default")
    parser.add_argument("--seed", type=int, default=0, help="seeds the travellers and their choices")
    arguments = parser.parse_args()
    return arguments.size, arguments.seed


def show(title: str, table: pd.DataFrame, places: int = 3) -> None:
    text = table.to_string(index_names=False, na_rep="", float_format=f"{{:.{places}f}}".format)
    print(f"\n{title}\n{text}")

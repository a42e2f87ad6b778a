"""CPU seconds of the reference fits with other outcomes, at Apollo's draws: python -m benchmarks.outcomes

`LOGSUM_REFERENCE` names the folder of the reference cases.
"""

import json
import os
import time
import warnings
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

import logsum

DRAWS: dict[str, dict[str, int] | None] = {
    "drug_ranked": None,
    "drug_best_worst": None,
    "time_use_shares": None,
    "london_ordered_logit": None,
    "london_ordered_probit": None,
    "time_use_mdcev": None,
    "drug_hybrid": {"count": 200},
    "london_mode_and_hour": {"count": 500},
    "swiss_route_within": {"count": 100, "case_count": 20},
}
_ENOUGH_SECONDS = 2  # of repeated fits. The fastest counts, since the very first loads the kernels.


def cpu_seconds(model: dict[str, Any], data: pd.DataFrame, starts: int | None) -> float:
    times: list[float] = []
    while sum(times) < _ENOUGH_SECONDS:
        began = time.process_time()
        logsum.estimate(model, data, starts=starts)
        times.append(time.process_time() - began)
    return min(times)


def main() -> None:
    folder = Path(os.environ.get("LOGSUM_REFERENCE") or "../shared")
    if not (folder / "cases").is_dir():
        raise SystemExit(f"No reference cases in {folder}. Set LOGSUM_REFERENCE to their folder.")
    os.environ["LOGSUM_THREADS"] = "1"
    warnings.simplefilter("ignore", logsum.LogsumWarning)
    for name, draws in DRAWS.items():
        path = folder / "cases" / "outcomes" / name
        model = yaml.safe_load(path.with_suffix(".yaml").read_text()) | ({"draws": draws} if draws else {})
        data = pd.read_csv(folder / "data" / json.loads(path.with_suffix(".json").read_text())["data"])
        one, searched = cpu_seconds(model, data, 1), cpu_seconds(model, data, None)
        print(f"{name:24} one start {one:6.3f}   defaults {searched:6.3f}", flush=True)


if __name__ == "__main__":
    main()

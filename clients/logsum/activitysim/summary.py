"""What came of a whole run."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from logsum.activitysim.component import Component
from logsum_engine.core.notices import Notice
from logsum_engine.results.text import decimals, printable, table

HEADINGS = {
    "status": "status",
    "n_observations": "choosers",
    "n_dropped": "dropped",
    "initial_loglik": "log-likelihood before",
    "loglik": "after",
    "estimated": "estimated",
    "held": "held",
    "signs_changed": "signs changed",
}


class Reestimation:
    """The `components` by name, the `files` that were written, and the run's own `warnings`."""

    def __init__(self, components: Sequence[Component], files: list[Path], warnings: list[Notice]) -> None:
        self.components = {each.name: each for each in components}
        self.files, self.warnings = files, warnings

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each component."""
        return pd.DataFrame(map(figures, self.components.values()), pd.Index(list(self.components), name="component"))

    def to_dict(self) -> dict[str, Any]:
        """The summary as JSON values, with each component's ordinary result or else its error."""
        components = {}
        for name, each in self.components.items():
            components[name] = entry = {key: None if pd.isna(value) else value for key, value in figures(each).items()}
            entry["files"] = each.files
            if each.errors:
                entry["error"] = {"code": each.failure().code, "message": str(each.failure())}
            elif each.status != "skipped":
                entry["result"] = each.result.to_dict()
        warnings = [each.to_record() for each in self.warnings]
        return {"components": components, "files": list(map(str, self.files)), "warnings": warnings}

    def to_json(self) -> str:
        """What the command prints with --json for several components."""
        return json.dumps(self.to_dict(), allow_nan=False)

    def to_text(self) -> str:
        """What the command prints."""
        rows = [("component", *HEADINGS.values())]
        for name, each in self.components.items():
            status, *numbers = figures(each).values()
            cells = [decimals(number, 3) if isinstance(number, float) else f"{number:,}" for number in numbers]
            rows.append((name, status, *(cells if each.n_observations else [""] * len(cells))))
        written = "".join(f"\n  {printable(str(each))}" for each in self.files)
        return f"{table(rows, left=(0, 1))}\n\nWritten:{written}"

    def __repr__(self) -> str:
        return self.to_text()


def figures(component: Component) -> dict[str, Any]:
    """Under the keys of HEADINGS."""
    status = component.coefficients["status"]
    return {
        "status": component.status,
        "n_observations": component.n_observations,
        "n_dropped": len(component.dropped),
        "initial_loglik": component.initial_loglik,
        "loglik": component.loglik,
        "estimated": int((~status.isin(["fixed", "held"])).sum()),
        "held": int((status == "held").sum()),
        "signs_changed": int(component.coefficients["sign_changed"].sum()),
    }

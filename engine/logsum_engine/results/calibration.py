"""The result of a calibration."""

from logsum_engine.jobs.outcome import Outcome
from logsum_engine.results.policy import PolicyResult, printed
from logsum_engine.results.text import decimals


class Calibration(PolicyResult):
    """Serves as `values` in any call, as does its JSON. It has no errors, and so gives no intervals."""

    _TABLES = ("targets", "constants")

    @property
    def values(self) -> dict[str, float]:
        """Every parameter, with the constants moved."""
        return {name: each["value"] for name, each in self._record["parameters"].items()}

    def to_text(self) -> str:
        shares, constants = (self._table(name).set_index("name") for name in self._TABLES)
        sections = [
            self._title("calibration"),
            printed("Shares (%)", 100 * shares, lambda share: decimals(share, 2)),
            printed("Constants", constants, lambda value: f"{value:z.5f}"),
        ]
        return "\n\n".join(sections)


def open_result(outcome: Outcome) -> Calibration:
    return Calibration(outcome)

"""The result of a calibration."""

from logsum_engine.results.policy import PolicyResult, printed
from logsum_engine.results.text import decimals


class Calibration(PolicyResult):
    _TABLES = ("targets", "constants")

    @property
    def values(self) -> dict[str, float]:
        """Every parameter, with the constants moved."""
        return {name: each["value"] for name, each in self._record["parameters"].items()}

    def to_text(self) -> str:
        segment, constants = self._record.get("segment"), self._table("constants").set_index("name")
        shares = self._table("targets").set_index(["group", "name"] if segment else "name")
        sections = [
            self._title("calibration"),
            printed(
                f"Shares by {segment} (%)" if segment else "Shares (%)", 100 * shares, lambda share: decimals(share, 2)
            ),
            printed("Constants", constants, lambda value: f"{value:z.5f}"),
        ]
        return "\n\n".join(sections)

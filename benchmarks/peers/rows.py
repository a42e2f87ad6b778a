"""What is compared with what, and the reference cases that the comparisons run on."""

import json
from dataclasses import dataclass
from pathlib import Path

import yaml

BOOTSTRAP, START_UP = "bootstrap", "start_up"


class BenchmarkError(Exception):
    """Something that the person running the benchmark can put right."""


@dataclass(frozen=True)
class Row:
    name: str
    against: tuple[str, ...]  # the fastest of these sets the ratio
    target: float
    also_shown: tuple[str, ...] = ()
    slow: tuple[str, ...] = ()  # programs that run in one round only, and not in quick mode
    case: str = ""  # where it is not the row's name
    title: str = ""

    @property
    def programs(self) -> tuple[str, ...]:
        return ("logsum", *self.against, *self.also_shown)

    def key(self, program: str) -> str:
        """The name of a measurement. The bootstrap is set against the peer's plain fit, which is made only once."""
        shares_fit = self.name == BOOTSTRAP and program != "logsum"
        return f"{self.case if shares_fit else self.name}/{program}"


ROWS = [
    Row("swissmetro_mnl", ("xlogit",), 1.5, also_shown=("xlogit-bhhh",)),
    Row("mtc_work_mnl", ("xlogit", "larch"), 20, also_shown=("xlogit-bhhh", "itlog"), slow=("itlog",)),
    Row("swissmetro_nested", ("larch",), 20),
    Row("mtc_work_nested", ("larch",), 20),
    Row("swissmetro_cross_nested", ("biogeme",), 100, also_shown=("biogeme-default",)),
    Row("swissmetro_panel", ("xlogit", "jaxlogit"), 20, slow=("jaxlogit",)),
    Row("electricity_panel", ("xlogit", "jaxlogit"), 20, slow=("xlogit", "jaxlogit")),
    Row("shopping_ogev", ("biogeme",), 200, slow=("biogeme",)),
    Row("london_cross_nested", ("biogeme",), 200, slow=("biogeme",)),
    Row(
        BOOTSTRAP,
        ("biogeme",),
        1,
        slow=("logsum", "biogeme"),
        case="london_cross_nested",
        title="1,000 bootstrap replicates of `london_cross_nested`, against one fit",
    ),
    Row(
        START_UP,
        ("biogeme",),
        1,
        case="swissmetro_nested",
        title="a whole `logsum estimate` of `swissmetro_nested`, against an import",
    ),
]


@dataclass(frozen=True)
class Case:
    name: str
    model: Path
    data: Path
    draws: int | None
    loglik: float
    tolerance: float

    def agrees(self, loglik: float) -> bool:
        return abs(loglik - self.loglik) <= self.tolerance


def read_case(reference: Path | None, name: str) -> Case:
    if reference is None:
        raise BenchmarkError(
            "The survey data are not part of this repository. Name the folder that holds cases/ (each model file "
            "with its reference result) and data/, with --reference or LOGSUM_REFERENCE."
        )

    def existing(*parts: str) -> Path:
        path = reference.joinpath(*parts).resolve()
        if not path.is_file():
            raise BenchmarkError(
                f"{path} is missing. --reference or LOGSUM_REFERENCE must name the folder that holds cases/ and data/."
            )
        return path

    model = existing("cases", f"{name}.yaml")
    result = json.loads(existing("cases", f"{name}.json").read_text())
    draws = yaml.safe_load(model.read_text()).get("draws", {}).get("count")
    return Case(name, model, existing("data", result["data"]), draws, result["loglik"], result["loglik_tolerance"])

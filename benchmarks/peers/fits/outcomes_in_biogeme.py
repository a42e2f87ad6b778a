"""Rankings, shares, ordered, MDCEV and hybrid models in Biogeme: `outcomes_in_biogeme.py CASE DATA REFERENCE DRAWS`.

It prints a line of JSON with the log-likelihood at the reference's estimates, or with `--fit` that of a timed fit.
Draws within a person's cases are left out, since Biogeme integrates at one level only.
"""

import json
import math
import sys
import time
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from biogeme.biogeme import BIOGEME
from biogeme.database import Database
from biogeme.expressions import (
    Beta,
    Draws,
    Expression,
    MonteCarlo,
    MultipleSum,
    Numeric,
    OrderedLogLogit,
    OrderedLogProbit,
    PanelLikelihoodTrajectory,
    Variable,
    exp,
    log,
)
from biogeme.mdcev import GammaProfile
from biogeme.models import loglogit
from biogeme.parameters import Parameters
from biogeme.results_processing import EstimateVarianceCovariance

DRUGS = {1: "a", 2: "b", 3: "c", 4: "d"}
DRUG_LEVELS = {
    "artemis": ("brand", "Artemis"),
    "novum": ("brand", "Novum"),
    "swiss": ("country", "Switzerland"),
    "india": ("country", "India"),
    "fast": ("char", "fast acting"),
    "double": ("char", "double strength"),
}
ATTITUDES = ("quality", "ingredients", "patent", "dominance")
ACTIVITIES = ("home", "work", "school", "shopping", "errands", "leisure")


class Betas(dict[str, Beta]):
    """Each is made on first use, at the reference's estimate if that is given and otherwise at its start."""

    def __init__(self, estimates: Mapping[str, float]) -> None:
        self._estimates = estimates

    def of(self, name: str, start: float = 0.0, lower: float | None = None, unit: float = 1.0) -> Expression:
        """`unit` is the size of the parameter when Biogeme's own is 1."""
        value = self._estimates.get(name, start * unit) / unit
        own = self.setdefault(name, Beta(name, value, lower, None, 0))
        return own if unit == 1 else unit * own


Built = tuple[pd.DataFrame, Expression]  # a column `panel` joins rows into people


def drug_columns(frame: pd.DataFrame) -> pd.DataFrame:
    columns = {name: frame[name] for name in ("best", "second_pref", "third_pref", "worst")}
    for drug in DRUGS.values():
        columns |= {f"{name}_{drug}": frame[f"{key}_{drug}"] == text for name, (key, text) in DRUG_LEVELS.items()}
        columns |= {f"risk_{drug}": frame[f"side_effects_{drug}"], f"price_{drug}": frame[f"price_{drug}"]}
    return pd.DataFrame(columns)


def drug_utilities(betas: Betas, suffix: str = "") -> dict[int, Expression]:
    tastes = {name: betas.of(f"b_{name}") for name in (*DRUG_LEVELS, "risk", "price")}
    return {
        code: MultipleSum([taste * Variable(f"{name}_{drug}{suffix}") for name, taste in tastes.items()])
        for code, drug in DRUGS.items()
    }


def staged(frame: pd.DataFrame, betas: Betas, scales: dict[str, str], sign: int) -> Built:
    """`scales` names the column and the scale of each stage after the best."""
    utilities, left = drug_utilities(betas), {code: Variable("best") != code for code in DRUGS}
    stages = [loglogit(utilities, None, Variable("best"))]
    for column, name in scales.items():
        scale = sign * betas.of(name, 1)
        stages.append(loglogit({code: scale * each for code, each in utilities.items()}, left, Variable(column)))
        left = {code: each * (Variable(column) != code) for code, each in left.items()}
    return drug_columns(frame), MultipleSum(stages)


def level(kind: Callable[..., Expression], betas: Betas, name: str, index: Expression, count: int) -> Expression:
    """The log-probability of the column `name`, whose `count` levels start at 1."""
    cuts = [betas.of(f"{name}_cut_{at}", start) for at, start in enumerate(np.linspace(-1.5, 1.5, count - 1), 1)]
    return kind(index, cuts, Variable(name), list(range(1, count + 1)), enforce_order=False)


def hybrid(frame: pd.DataFrame, betas: Betas) -> Built:
    """A row a person, so that the indicators are worked out once for each draw."""
    traits = {"regular": "regular_user", "university": "university_educated", "over_50": "over_50"}
    people = frame.groupby("ID")[[*traits.values(), *(f"attitude_{each}" for each in ATTITUDES)]].first()
    people = people.rename(columns=lambda name: name.removeprefix("attitude_"))
    attitude = MultipleSum([betas.of(f"g_{name}") * Variable(column) for name, column in traits.items()])
    attitude += Draws("attitude", "NORMAL_HALTON2")
    logs = [level(OrderedLogLogit, betas, each, betas.of(f"l_{each}", 1) * attitude, 5) for each in ATTITUDES]
    for task, columns in drug_columns(frame).set_index(frame.ID).groupby(frame.groupby("ID").cumcount().to_numpy()):
        people, utilities = people.join(columns.add_suffix(f"_{task}")), drug_utilities(betas, f"_{task}")
        utilities |= {code: utilities[code] + betas.of("b_attitude") * attitude for code in (1, 2)}
        logs.append(loglogit(utilities, None, Variable(f"best_{task}")))
    return people, log(MonteCarlo(exp(MultipleSum(logs))))


def activity_utilities(betas: Betas, constant: float) -> dict[int, Expression]:
    utilities = {each: betas.of(f"asc_{each}", constant) for each in ACTIVITIES[1:]}
    utilities["work"] += betas.of("b_full_time") * Variable("occ_full_time")
    utilities["work"] += betas.of("b_weekend_work") * Variable("weekend")
    utilities["school"] += betas.of("b_young") * (Variable("age") <= 30)
    utilities["leisure"] += betas.of("b_weekend_leisure") * Variable("weekend")
    return dict(enumerate([Numeric(0), *utilities.values()]))


def days(frame: pd.DataFrame) -> pd.DataFrame:
    return frame[["occ_full_time", "weekend", "age", *(f"t_{each}" for each in ACTIVITIES)]]


def shares(frame: pd.DataFrame, betas: Betas) -> Built:
    utilities = activity_utilities(betas, 0)
    logs = [Variable(f"t_{each}") / 1440 * loglogit(utilities, None, at) for at, each in enumerate(ACTIVITIES)]
    return days(frame), MultipleSum(logs)


def mdcev(frame: pd.DataFrame, betas: Betas) -> Built:
    """Biogeme leaves out (M - 1)!, which is added here as a column."""
    goods = (frame[[f"t_{each}" for each in ACTIVITIES]] > 0).sum(axis=1)
    gammas = dict(enumerate([None, *(betas.of(f"gamma_{each}", 1, 1e-4, unit=100) for each in ACTIVITIES[1:])]))
    model = GammaProfile("day", activity_utilities(betas, -7), gammas, scale_parameter=1 / betas.of("sigma", 1, 1e-2))
    loglik = model.loglikelihood(Variable("goods"), {at: Variable(f"t_{each}") for at, each in enumerate(ACTIVITIES)})
    return days(frame).assign(goods=goods, orders=goods.map(math.lgamma)), loglik + Variable("orders")


def mornings(frame: pd.DataFrame) -> pd.DataFrame:
    trips = frame[((frame.purpose_HBW == 1) | (frame.purpose_HBE == 1)) & (frame.start_time_linear < 12)]
    return trips.assign(hour=trips.start_time_linear, km=np.log(trips.distance / 1000), school=trips.purpose_HBE)


def ordered(frame: pd.DataFrame, betas: Betas, kind: Callable[..., Expression]) -> Built:
    trips = mornings(frame)
    index = MultipleSum([betas.of(f"b_{name}") * Variable(name) for name in ("km", "school", "female")])
    index += betas.of("b_age", unit=0.1) * Variable("age")
    table = trips[["km", "school", "female", "age"]].assign(period=np.digitize(trips.hour, [7, 7.5, 8, 8.5, 9]) + 1)
    return table, level(kind, betas, "period", index, 6)


def mode_and_hour(frame: pd.DataFrame, betas: Betas) -> Built:
    trips = mornings(frame).sort_values("household_id", kind="stable")
    parts = ["dur_pt_access", "dur_pt_rail", "dur_pt_bus", "dur_pt_int_waiting", "dur_pt_int_walking"]
    times = {"walk": trips.dur_walking, "cycle": trips.dur_cycling, "transit": trips[parts].sum(axis=1)}
    times["drive"] = trips.dur_driving
    utilities = {mode: betas.of(f"b_time_{mode}") * Variable(mode) for mode in times}
    utilities |= {mode: utilities[mode] + betas.of(f"asc_{mode}") for mode in ("walk", "cycle", "transit")}
    household = betas.of("sd_household", 1) * Draws("household", "NORMAL_HALTON2")
    utilities["transit"] += betas.of("b_cost") * Variable("cost_transit")
    utilities["drive"] += betas.of("b_cost") * Variable("cost_driving_total") + household
    utilities["drive"] += betas.of("b_cars") * Variable("car_ownership")
    mean = betas.of("h_0", 8) + betas.of("h_km") * Variable("km") + betas.of("h_school") * Variable("school")
    sigma = betas.of("sigma", 1, 1e-2)
    z = (Variable("hour") - mean - betas.of("h_household") * household) / sigma
    log_density = -z * z / 2 - log(sigma) - math.log(2 * math.pi) / 2
    trip = exp(loglogit(dict(enumerate(utilities.values())), None, Variable("travel_mode")) + log_density)
    table = trips[["travel_mode", "cost_transit", "cost_driving_total", "car_ownership", "hour", "km", "school"]]
    return table.assign(**times, panel=trips.household_id), log(MonteCarlo(PanelLikelihoodTrajectory(trip)))


MODELS: dict[str, Callable[[pd.DataFrame, Betas], Built]] = {
    "drug_ranked": partial(staged, scales={"second_pref": "mu_2", "third_pref": "mu_3"}, sign=1),
    "drug_best_worst": partial(staged, scales={"worst": "mu_worst"}, sign=-1),
    "time_use_shares": shares,
    "london_ordered_logit": partial(ordered, kind=OrderedLogLogit),
    "london_ordered_probit": partial(ordered, kind=OrderedLogProbit),
    "time_use_mdcev": mdcev,
    "drug_hybrid": hybrid,
    "london_mode_and_hour": mode_and_hour,
}


def build(case: str, frame: pd.DataFrame, draws: int, estimates: Mapping[str, float]) -> BIOGEME:
    table, loglik = MODELS[case](frame, Betas(estimates))
    database = Database(case, table.astype(float).reset_index(drop=True))
    if "panel" in table:
        database.panel("panel")
    # With draws, Newton's method and the whole Hessian at once take far more time and memory.
    simulated = {
        "number_of_draws": draws,
        "optimization_algorithm": "simple_bounds_BFGS",
        "analytical_hessian_mode": "chunked",
    }
    quiet = {"generate_html": False, "generate_yaml": False, "save_iterations": False}
    return BIOGEME(database, loglik, parameters=Parameters(), **quiet, **(simulated if draws else {}))


def main(case: str, data: str, reference: str, draws: str, *flags: str) -> dict[str, float]:
    frame = pd.read_csv(data)
    if "--fit" not in flags:
        estimates = {
            name: each["value"] for name, each in json.loads(Path(reference).read_text())["parameters"].items()
        }
        model = build(case, frame, int(draws), estimates)
        model.use_flatten_database = model.database.is_panel()  # as `estimate` does for itself
        return {"loglik": float(model.calculate_init_likelihood())}
    began = time.process_time()
    result = build(case, frame, int(draws), {}).estimate()
    for name in result.beta_names:
        result.get_parameter_std_err(name, EstimateVarianceCovariance.RAO_CRAMER)
    return {"loglik": float(result.final_loglikelihood), "seconds": time.process_time() - began}


if __name__ == "__main__":
    print(json.dumps(main(*sys.argv[1:])))

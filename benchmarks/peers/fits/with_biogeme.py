"""Cross-nested logit and MNL-OGEV in Biogeme."""

import jax
import pandas as pd
from biogeme.biogeme import BIOGEME
from biogeme.database import Database
from biogeme.expressions import Beta, Elem, Expression, MultipleSum, Variable, exp, log
from biogeme.models.cnl import log_sparse_cnl, logcnl
from biogeme.nests import NestsForCrossNestedLogit, OneNestForCrossNestedLogit
from biogeme.parameters import Parameters
from biogeme.results_processing import EstimateVarianceCovariance
from designs import LONDON_MODES, LONDON_PERIODS, SHOPPING_MODES, SHOPPING_PERIODS, Design, design_of
from timing import Fit, Task

Terms = dict[int, Expression | int]  # by the position of an alternative
NEWTON = {"optimization_algorithm": "simple_bounds_newton"}
SETTINGS = {
    "swissmetro_cross_nested": {"optimization_algorithm": "scipy"},
    "shopping_ogev": NEWTON,
    # The whole Hessian at once asks for 27 GB, and BFGS stops short of the optimum after 500 iterations.
    "london_cross_nested": NEWTON
    | {
        "analytical_hessian_mode": "chunked",
        "hessian_parameter_block_size": 49,
        "hessian_observation_batch_size": 329,  # It divides the 26,320 trips, so one shape is compiled.
    },
}


def fit(task: Task, frame: pd.DataFrame) -> Fit:
    tuned = task.program == "biogeme"
    jax.config.update("jax_enable_compilation_cache", tuned)
    result = build(task.case, design_of(task.case, frame), SETTINGS[task.case] if tuned else {}).estimate()
    errors = [result.get_parameter_std_err(name, EstimateVarianceCovariance.RAO_CRAMER) for name in result.beta_names]
    return Fit(result.final_loglikelihood, errors)


def build(case: str, design: Design, settings: dict) -> BIOGEME:
    betas = {name: Beta(name, 0, None, None, 0) for name in design.parameters}
    utilities, available = {}, {}
    for position, (alternative, terms) in enumerate(design.utilities.items()):
        utilities[position] = MultipleSum(
            [betas[name] * Variable(column) if column else betas[name] for name, column in terms.items()]
        )
        available[position] = Variable(design.available[alternative]) if alternative in design.available else 1
    formula = {"swissmetro_cross_nested": swissmetro, "shopping_ogev": shopping, "london_cross_nested": london}[case]
    return BIOGEME(
        Database(case, pd.DataFrame(design.columns | {"chosen": design.chosen}, dtype=float)),
        formula(utilities, available, Variable("chosen")),
        parameters=Parameters(),
        generate_html=False,
        generate_yaml=False,
        save_iterations=False,
        **settings,
    )


def nest(name: str, allocations: dict[int, Expression | float]) -> OneNestForCrossNestedLogit:
    return OneNestForCrossNestedLogit(Beta(f"mu_{name}", 1, 1, 100, 0), allocations, name)


def swissmetro(utilities: Terms, available: Terms, chosen: Variable) -> Expression:
    train, metro, car = utilities
    alpha = Beta("alpha_existing", 0.5, 0, 1, 0)
    nests = [nest("existing", {train: alpha, car: 1.0}), nest("public", {train: 1 - alpha, metro: 1.0})]
    return logcnl(utilities, available, NestsForCrossNestedLogit(list(utilities), tuple(nests)), chosen)


def london(utilities: Terms, available: Terms, chosen: Variable) -> Expression:
    positions, width = list(utilities), len(LONDON_PERIODS)
    members = {mode: positions[row * width : (row + 1) * width] for row, mode in enumerate(LONDON_MODES)}
    members |= {period: positions[column::width] for column, period in enumerate(LONDON_PERIODS)}
    nests = [nest(name, dict.fromkeys(held, 0.5)) for name, held in members.items()]
    return log_sparse_cnl(utilities, None, NestsForCrossNestedLogit(positions, tuple(nests)), chosen)


def shopping(utilities: Terms, available: Terms, chosen: Variable) -> Expression:
    """Biogeme has no three-level network, so this is the closed form. The equal allocations cancel."""
    mu_period, mu_mode = Beta("mu_period", 1, 1, 100, 0), Beta("mu_mode", 1, 1, 100, 0)
    width, ratio = len(SHOPPING_PERIODS), mu_mode / mu_period
    of_mode, chosen_terms = [], {}
    for row in range(len(SHOPPING_MODES)):
        positions = range(row * width, (row + 1) * width)
        weights = [available[position] * exp(mu_period * utilities[position]) for position in positions]
        # The tiny term keeps the derivatives finite where a nest has nothing available.
        pairs = [MultipleSum([*weights[max(end - 1, 0) : end + 1], 1e-30]) for end in range(width + 1)]
        of_mode.append(MultipleSum([pair**ratio for pair in pairs]))
        for column, position in enumerate(positions):
            through_pairs = pairs[column] ** (ratio - 1) + pairs[column + 1] ** (ratio - 1)
            chosen_terms[position] = weights[column] * through_pairs
    chosen_mode = MultipleSum([chosen >= row * width for row in range(1, len(SHOPPING_MODES))])
    return (
        log(Elem(chosen_terms, chosen))
        + (1 / mu_mode - 1) * log(Elem(dict(enumerate(of_mode)), chosen_mode))
        - log(MultipleSum([total ** (1 / mu_mode) for total in of_mode]))
    )

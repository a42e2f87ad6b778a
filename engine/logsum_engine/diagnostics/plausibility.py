"""Whether a fit agrees with its data, and its errors with the sample's design."""

from logsum_engine.core.monitor import Monitor
from logsum_engine.core.notices import Notice
from logsum_engine.diagnostics.misfit import hints_at_impossible_choices, impossible_choices, worse_than_null
from logsum_engine.diagnostics.offsets import forgotten_coefficients, scaled_penalties
from logsum_engine.diagnostics.sampling_design import lone_clusters, weight_notices
from logsum_engine.diagnostics.screening import screen
from logsum_engine.estimation.fit import Fit
from logsum_engine.likelihood.objective import Objective


def plausibility_notices(objective: Objective, fit: Fit, null_loglik: float, monitor: Monitor) -> list[Notice]:
    model, layout, impossible, design = objective.model, objective.model.layout, [], []
    penalties = scaled_penalties(model)
    if layout.cluster or layout.panel or layout.weight or penalties or hints_at_impossible_choices(model, fit):
        screening = screen(objective, fit.point, fit.shape.covariance)
        impossible = impossible_choices(objective, fit.point, screening.lowest_loglik)
        if fit.converged:
            design = lone_clusters(objective, fit, screening) + weight_notices(objective, fit, screening)
    # Only the cause is named. A forgotten coefficient makes choices impossible, and a defied penalty shrinks others.
    slips = [] if penalties and impossible else forgotten_coefficients(objective, fit, monitor)
    return [*(slips or impossible), *worse_than_null(objective, fit, null_loglik), *design]

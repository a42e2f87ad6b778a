"""Whether a fit agrees with its data, and its errors with the sample's design."""

from logsum_engine.diagnostics.misfit import hints_at_impossible_choices, impossible_choices, worse_than_null
from logsum_engine.diagnostics.offsets import forgotten_coefficients
from logsum_engine.diagnostics.sampling_design import lone_clusters, weight_notices
from logsum_engine.diagnostics.screening import screen
from logsum_engine.estimation.fit import Fit
from logsum_engine.jobs.monitor import Monitor
from logsum_engine.likelihood.objective import Objective
from logsum_engine.notices import Notice


def plausibility_notices(objective: Objective, fit: Fit, null_loglik: float, monitor: Monitor) -> list[Notice]:
    slips, layout = forgotten_coefficients(objective, fit, monitor), objective.model.layout
    notices = [*slips, *worse_than_null(objective, fit, null_loglik)]
    if layout.cluster or layout.panel or layout.weight or hints_at_impossible_choices(objective.model, fit):
        screening = screen(objective, fit.point, fit.shape.covariance)
        if not slips:  # which make many choices impossible, and those would only distract
            notices += impossible_choices(objective, fit.point, screening.lowest_loglik)
        if fit.converged:
            notices += lone_clusters(objective, fit, screening) + weight_notices(objective, fit, screening)
    return notices

"""Re-estimates ActivitySim's components from their estimation data bundles.

    run = logsum.activitysim.estimate("output/estimation_data_bundle", "new_configs")
    print(run.summary)

A bundle becomes an ordinary model and its data, which `convert` also writes out.
"""

from logsum.activitysim.component import Component
from logsum.activitysim.conversion import Converted
from logsum.activitysim.runs import convert, estimate
from logsum.activitysim.summary import Reestimation

__all__ = ["Component", "Converted", "Reestimation", "convert", "estimate"]

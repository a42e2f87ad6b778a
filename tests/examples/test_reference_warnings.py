"""The reference cases are published models on real surveys, so they get only the warnings that are due."""

import json
import os
from pathlib import Path

import pytest

from support.commuters import check, codes, estimate

FOLDER = os.environ.get("LOGSUM_REFERENCE")
MODELS = sorted(Path(FOLDER, "cases").glob("*.yaml")) if FOLDER else []
DUE = {
    "london_cross_nested": ["at_bound"],  # lambda_walk = 1
    "london_ogev": ["at_bound"],  # both lambdas are 1
    "electricity_panel": ["few_draws"],  # sets of 600 draws move its log-likelihood by about 5
}


@pytest.mark.study
@pytest.mark.skipif(not MODELS, reason="the reference data are not in the repository")
@pytest.mark.parametrize("model", MODELS, ids=lambda path: path.stem)
def test_a_reference_case_gets_only_the_warnings_that_are_due(model):
    data = model.parents[1] / "data" / json.loads(model.with_suffix(".json").read_text())["data"]
    assert codes(estimate(model, data)) == DUE.get(model.stem, [])
    assert not check(model, data).warnings

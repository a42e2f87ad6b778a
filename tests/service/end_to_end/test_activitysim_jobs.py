import pytest
from pytest import approx

import logsum
from support import bundles

pytestmark = pytest.mark.filterwarnings("ignore::logsum.LogsumWarning")


def test_components_are_all_submitted_before_any_is_awaited_and_fail_apart(client, tmp_path, monkeypatch):
    fleet, places = bundles.simple(tmp_path / "all" / "fleet"), bundles.location(tmp_path / "all" / "places")
    blank = bundles.scheduling(tmp_path / "all" / "blank", form="csv")
    bundles.edit(blank.path / "blank_alternatives_combined.csv", "\n5,7,7,AM,0,0,", "\n5,7,7,AM,0,,")
    events, submit, result = [], logsum.Client.estimate, logsum.Job.result
    monkeypatch.setattr(
        logsum.Client, "estimate", lambda *given, **named: events.append("sent") or submit(*given, **named)
    )
    monkeypatch.setattr(logsum.Job, "result", lambda job: events.append("awaited") or result(job))

    components = logsum.activitysim.estimate(tmp_path / "all", tmp_path / "new", client=client).components
    assert events == ["sent"] * 3 + ["awaited"] * 3
    assert components["blank"].failure().code == "missing_value"
    here = logsum.activitysim.estimate(tmp_path / "all", tmp_path / "here").components
    for bundle in (fleet, places):
        name = bundle.path.name
        assert components[name].result.loglik == approx(bundle.loglik(tmp_path / "new")) == here[name].loglik

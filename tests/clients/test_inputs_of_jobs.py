"""Inputs reach a job from Python, from the command and over partitions, and a fit remembers which it had."""

import contextlib
import hashlib
import json

import pandas as pd
import pytest
from click.testing import CliRunner

import logsum
from logsum import temporary_cluster
from logsum.cli import command
from support.region import INPUTS, destinations, mode_choice, region

pytestmark = pytest.mark.filterwarnings("ignore::logsum.LogsumWarning")

REGION, MODEL = region(), destinations()
DEARER = REGION.inputs | {"zones": REGION.zones.assign(JOBS=REGION.zones.JOBS * 1.01)}


@pytest.fixture(scope="module")
def fit():
    return logsum.estimate(MODEL, REGION.trips, inputs=REGION.inputs)


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a command beside files in which the data and the zones need different read options."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.json").write_text(json.dumps(MODEL))
    REGION.trips.to_csv("trips.csv", index=False, sep=";", decimal=",")
    REGION.households.to_csv("households.csv", index=False)
    with pd.ExcelWriter("zones.xlsx") as workbook:
        DEARER["zones"].to_excel(workbook, sheet_name="Later", index=False)
        REGION.zones.to_excel(workbook, sheet_name="Now", index=False)
    line = "estimate model.json trips.csv --read delimiter=; --input households=households.csv --input zones=zones.xlsx"
    return lambda *more: CliRunner().invoke(command, [*line.split(), "--input", f"skims={REGION.omx}", *more])


def test_the_command_reads_each_input_with_its_own_options(run, fit):
    found = json.loads(run("--read", "zones.sheet=Now", "--json").stdout)
    assert found["loglik"] == pytest.approx(fit.loglik, rel=1e-12)
    assert found["inputs"]["households"] == fit.to_dict()["inputs"]["households"]
    undecided = run()
    assert undecided.exit_code == 2
    assert "Input 'zones'" in undecided.stderr and "--read zones.sheet=" in undecided.stderr


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["--input", "zones=other.csv"], "'zones' is given twice"),
        (["--input", "other.csv"], "write NAME=FILE"),
        (["--input", "mode=dataset:mode"], "Add --server"),
        (["--read", "zones.sheet=Now", "--report", "zones.xlsx"], "it is the input 'zones'"),
    ],
)
def test_the_command_refuses(run, more, message):
    done = run(*more)
    assert (done.exit_code, message in " ".join(done.stderr.split())) == (2, True), done.stderr


def test_a_result_is_not_saved_over_an_input(fit, tmp_path):
    (tmp_path / "fit.json").symlink_to(REGION.omx)
    with pytest.raises(logsum.InputError, match="it is the input 'skims'"):
        fit.save(tmp_path / "fit.json")


def test_a_fit_shows_the_hash_of_each_input(fit, tmp_path):
    hashes = fit.to_dict()["inputs"]
    assert list(hashes) == ["households", "skims", "zones"]
    assert hashes["skims"] == hashlib.sha256(REGION.omx.read_bytes()).hexdigest()
    report = logsum.report(fit, tmp_path / "fit.html").read_text()
    assert all(each[:16] in fit.to_text() and each in report for each in hashes.values())


def test_a_later_job_needs_the_values_that_the_fit_read(fit):
    for call in (logsum.bootstrap, logsum.profile):
        with pytest.raises(logsum.DataError, match="the values of 'zones' differ") as refusal:
            call(fit, REGION.trips, inputs=DEARER)
        assert refusal.value.code == "different_data"
    wider = REGION.inputs | {"zones": REGION.zones.assign(PARKS=1)}
    assert len(logsum.bootstrap(fit, REGION.trips, 2, inputs=wider).replicates) == 2


def test_a_comparison_names_an_input_that_differs(fit):
    compared = logsum.compare(fit, logsum.estimate(MODEL, REGION.trips, inputs=DEARER)).to_dict()
    assert [each["code"] for each in compared["warnings"] if "'zones'" in each["message"]] == ["different_columns"]


def test_partitions_give_what_one_process_gives(monkeypatch):
    """The clusters are looked up too, so the rows cannot be sorted into partitions without the inputs."""
    mode = logsum.estimate(mode_choice(), REGION.trips, inputs=REGION.inputs)
    term, data = "b_logsum * mode.logsum[dest = {zone}]", {"cluster": "households.HOME[HHID]"}
    model, inputs = destinations(term, inputs=INPUTS | {"mode": "fit"}, data=data), REGION.inputs | {"mode": mode}
    whole = logsum.estimate(model, REGION.trips, inputs=inputs)
    with temporary_cluster.TemporaryCluster(most_workers=1) as cluster:
        monkeypatch.setattr(temporary_cluster, "TemporaryCluster", lambda _: contextlib.nullcontext(cluster))
        split = logsum.estimate(model, REGION.trips, inputs=inputs, partitions=3)
        predicted = logsum.predict(model, REGION.trips, whole, inputs=inputs, partitions=3)
    pd.testing.assert_frame_equal(split.parameters, whole.parameters, rtol=1e-4)
    assert split.to_dict()["inputs"] == whole.to_dict()["inputs"]
    pd.testing.assert_frame_equal(predicted, logsum.predict(model, REGION.trips, whole, inputs=inputs))

import json

import pytest
from click.testing import CliRunner

import logsum
from logsum.cli import command
from support.service_models import NESTED, TRIPS

pytestmark = pytest.mark.filterwarnings("ignore::logsum.LogsumWarning")

LOGIT = NESTED | {"nests": {}, "utility": NESTED["utility"] | {"air": "b_rich * (hinc > 35)"}}
TARGETS = {"0": {"air": 0.1}, "1": {"air": 0.4}}
CASES = {
    "profile fit.json DATA --name b_cost --level 0.9": lambda: logsum.profile("fit.json", TRIPS, "b_cost", level=0.9),
    "hausman-mcfadden fit.json DATA --without bus,train": lambda: logsum.hausman_mcfadden(
        "fit.json", TRIPS, "bus,train"
    ),
    "score logit.yaml DATA --values fit.json --segment psize>1 --filter hinc>20": lambda: logsum.score(
        "logit.yaml", TRIPS, "fit.json", segments="psize>1", filter="hinc>20"
    ),
    "calibrate logit.yaml DATA --values fit.json --segment hinc>35 --targets targets.json": lambda: logsum.calibrate(
        "logit.yaml", TRIPS, "fit.json", TARGETS, segment="hinc>35"
    ),
}


@pytest.mark.parametrize("line", CASES)
def test_a_command_prints_and_reports_what_its_call_gives_and_spares_its_inputs(line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, content in (("logit.yaml", LOGIT), ("targets.json", TARGETS)):
        (tmp_path / name).write_text(json.dumps(content))
    logsum.estimate("logit.yaml", TRIPS).save("fit.json")
    words, result = [str(TRIPS) if each == "DATA" else each for each in line.split()], CASES[line]()
    assert CliRunner().invoke(command, [*words, "--report", "out.xlsx"]).stdout == result.to_text() + "\n"
    assert CliRunner().invoke(command, [*words, "--json"]).stdout == result.to_json() + "\n"
    assert (tmp_path / "out.xlsx").stat().st_size
    with pytest.raises(logsum.InputError, match="would be lost"):
        result.save("logit.yaml" if "logit" in line else "fit.json")

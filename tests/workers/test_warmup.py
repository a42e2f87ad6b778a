import json
import subprocess
import sys

SCRIPT = """
import sys
from logsum_workers import logs, warmup

def compile_and_fail():
    print("Compiling a kernel.", file=sys.stderr, flush=True)
    raise OSError("No space left on device")

warmup.warm_up = compile_and_fail
logs.start_logging("info")
warmup.load_kernels()
"""


def test_a_compilation_and_its_failure_are_logged_as_json():
    run = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, check=True)
    said, failed = map(json.loads, run.stderr.splitlines())
    assert (said["level"], said["message"]) == ("info", "Compiling a kernel.")
    assert "No space left" in failed["traceback"]

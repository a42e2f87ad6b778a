import subprocess
import sys

import pytest

OURS = {"logsum", "logsum_engine", "logsum_service", "logsum_workers"}
EVERY_HELP = """
from logsum.cli import command, main
for name in command.list_commands(None):
    command([name, "--help"], standalone_mode=False)
sys.argv = ["logsum", "--help"]
main()
"""


@pytest.mark.parametrize(
    ("code", "allowed"), [("import logsum", set()), (EVERY_HELP, {"click"})], ids=["import", "help"]
)
def test_start_up_loads_no_library_but_click(code, allowed):
    report = "atexit.register(lambda: print(*set(sys.modules) - before, file=sys.stderr))"
    script = f"import atexit, sys; before = set(sys.modules); {report}\n{code}"
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stderr.split()
    assert "logsum" in modules
    assert {name.partition(".")[0] for name in modules} - sys.stdlib_module_names - OURS == allowed

"""The manual names every code that the engine can give."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[3]
CALLS = re.compile(r"Notice|\w*Error|refuse\w*|_match|_rule|Range")


def codes_in(tree):
    """Words in lower case that are passed to a warning or a refusal, or set as the code of an error."""
    for node in ast.walk(tree):
        given = []
        if isinstance(node, ast.Call) and CALLS.fullmatch(ast.unparse(node.func).rpartition(".")[2]):
            given = [*node.args, *(each.value for each in node.keywords)]
        elif isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "code":
            given = [node.value]
        for each in given:
            for option in (each.body, each.orelse) if isinstance(each, ast.IfExp) else (each,):
                if isinstance(option, ast.Constant) and re.fullmatch(r"[a-z]+(_[a-z]+)*", str(option.value)):
                    yield option.value


def test_every_code_is_in_the_manual():
    sources = (ROOT / "engine").rglob("*.py")
    codes = {code for path in sources for code in codes_in(ast.parse(path.read_text(encoding="utf-8")))}
    manual = " ".join(path.read_text(encoding="utf-8") for path in (ROOT / "docs").glob("*.md"))
    assert {"unidentified", "bad_data", "nest_cycle", "lambda_range", "chosen_unavailable"} <= codes
    assert not {code for code in codes if f"`{code}`" not in manual}

"""The programs under comparison, and the environment that each one runs in."""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from rows import BenchmarkError

# Biogeme 3.3.5 needs 3.12. The others take the same where they can, so that they get the same NumPy.
PYTHONS = ("3.12", "3.13", "3.11")


@dataclass(frozen=True)
class Program:
    title: str
    package: str
    settings: str
    requirements: tuple[str, ...] = ()
    built_on: tuple[str, ...] = ("numpy",)
    pythons: tuple[str, ...] = PYTHONS
    module: str = ""  # what a user imports, where it is not the package


XLOGIT = ("xlogit==0.2.7", "pandas")
PROGRAMS = {
    "logsum": Program("logsum", "logsum", "Defaults.", built_on=("numpy", "numba")),
    "xlogit": Program(
        "xlogit",
        "xlogit",
        "Its own BFGS on arrays built with NumPy; draws in batches of 100; `mnl_init=False` on `swissmetro_panel`, "
        "where the default start stops far from the optimum. Errors as by default: a numerical Hessian for "
        "multinomial logit, the outer product for mixed logit.",
        XLOGIT,
    ),
    "xlogit-bhhh": Program(
        "xlogit without Hessian",
        "xlogit",
        "`num_hess=False`. It sets no ratio, because these are not the standard errors that the others report.",
        XLOGIT,
    ),
    "larch": Program(
        "Larch",
        "larch",
        "The Numba engine on wide data; BHHH, but L-BFGS-B on `swissmetro_nested`.",
        ("larch==6.0.46", "tables"),
        ("numpy", "numba"),
    ),
    "biogeme": Program(
        "Biogeme",
        "biogeme",
        "No output files; JAX's compilation cache on. `logcnl` with SciPy's L-BFGS-B on `swissmetro_cross_nested`; "
        "Newton on the closed form of `shopping_ogev`; Newton with `log_sparse_cnl` and the chunked Hessian on "
        "`london_cross_nested`.",
        ("biogeme==3.3.5",),
        ("numpy", "jax"),
        pythons=("3.12", "3.13"),
        module="biogeme.biogeme",
    ),
    "itlog": Program(
        "itlog",
        "itlog",
        "BFGS on its NumPy engine. Most of its time goes to loading the DataFrame, a row at a time.",
        ("itlog==0.1.0",),
    ),
    "jaxlogit": Program(
        "jaxlogit",
        "jaxlogit",
        "Double precision, SciPy's L-BFGS-B, no batches, JAX's compilation cache on.",
        ("jaxlogit==1.0.0",),
        ("numpy", "jax"),
    ),
}
PROGRAMS["biogeme-default"] = replace(
    PROGRAMS["biogeme"],
    title="Biogeme at its defaults",
    settings="Its own choice of optimiser, and no compilation cache. It sets no ratio.",
)


def python_of(program: Program, cache: Path) -> Path:
    """The interpreter that has the program. A peer is installed the first time that it is asked for."""
    if not program.requirements:
        return Path(sys.executable)
    folder = cache / "environments" / program.package
    python, receipt, log = folder / "bin" / "python", folder / "installed.txt", cache / f"install-{program.package}.log"
    wanted = " ".join(program.requirements)
    if python.exists() and receipt.exists() and receipt.read_text() == wanted:
        return python
    base = find_python(program)
    print(f"Installing {wanted} into {folder}", file=sys.stderr, flush=True)
    steps = [
        [base, "-m", "venv", "--clear", folder],
        [python, "-m", "pip", "install", *program.requirements],
        [python, "-c", f"import {program.module or program.package}"],  # Larch compiles its kernels here.
    ]
    with log.open("w") as output:
        for step in steps:
            if subprocess.run(step, stdout=output, stderr=subprocess.STDOUT, cwd=cache).returncode:
                raise BenchmarkError(f"{program.title} could not be installed; see {log}.")
    receipt.write_text(wanted)
    return python


def find_python(program: Program) -> str:
    for version in program.pythons:
        for candidate in candidates(version):
            # Being on PATH proves nothing: pyenv has a shim for every version, which fails unless that one is active.
            probe = [candidate, "-c", "import ensurepip, sys; print(*sys.version_info[:2], sep='.')"]
            if subprocess.run(probe, capture_output=True, text=True).stdout.strip() == version:
                return candidate
    raise BenchmarkError(
        f"{program.title} needs Python {' or '.join(program.pythons)} with venv, and there is none on PATH or in "
        "pyenv. Install one to measure it."
    )


def candidates(version: str) -> Iterator[str]:
    yield sys.executable
    if on_path := shutil.which(f"python{version}"):
        yield on_path
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    yield from map(str, sorted(pyenv.glob(f"versions/{version}.*/bin/python")))

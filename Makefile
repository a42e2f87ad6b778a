PYTHON ?= python3
VENV ?= .venv
# The folder with `cases/` and `data/`. Most of those surveys may not be redistributed, so it is not part of the project.
LOGSUM_REFERENCE ?= ../shared

READY := $(VENV)/.installed
RUN := PATH="$(abspath $(VENV))/bin:$$PATH"

.PHONY: demo test lint benchmark benchmark-quick benchmark-own install constraints

demo: $(READY)
	$(RUN) python -m examples.demo

test: $(READY)
	$(RUN) python -c "import logsum_engine.kernels as kernels; kernels.warm_up()"
	$(RUN) pytest -q -n 2 --dist loadfile

lint: $(READY)
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy
	$(RUN) lint-imports --no-cache
	$(RUN) proto/check

benchmark: $(READY)
	for name in run outcomes regions; do $(RUN) LOGSUM_REFERENCE="$(LOGSUM_REFERENCE)" python benchmarks/peers/$$name.py || exit; done

benchmark-quick: $(READY)
	$(RUN) LOGSUM_REFERENCE="$(LOGSUM_REFERENCE)" python benchmarks/peers/run.py --quick --rounds 1

benchmark-own: $(READY)
	for name in kernel steps zones bootstrap scaling load; do $(RUN) LOGSUM_REFERENCE="$(LOGSUM_REFERENCE)" python -m benchmarks.$$name || exit; done

install: $(READY)

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "logsum needs Python 3.11 or later: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)
	$(RUN) python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@

# Pins whatever a fresh install takes today. Run it with the oldest supported Python.
constraints:
	$(PYTHON) -m venv --clear $(VENV)-pins
	$(VENV)-pins/bin/python -m pip install --quiet ".[dev]"
	$(VENV)-pins/bin/python -m pip list --format freeze --exclude logsum --exclude pip --exclude setuptools > constraints.txt
	rm -r $(VENV)-pins

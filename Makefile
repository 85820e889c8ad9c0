# Each target sets up what it needs in .venv. `make results ARGS="paper"` passes arguments on to Snakemake.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint requirements.txt --editable
# As pip does for other installs.
COMPILE := $(BIN)/python -m compileall -q avem_core avem workflow/avem_study
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: results report expected test lint test-install test-slurm benchmark pins

results: .venv/installed
	$(BIN)/snakemake $(ARGS) --cores all

report: results
	$(BIN)/snakemake $(ARGS) --report report.html

# Take these results as the record that `make results` compares with. Snakemake ends with 1 if the old one differs.
expected: .venv/installed
	$(BIN)/snakemake $(ARGS) --cores all || [ $$? = 1 ]
	$(BIN)/python -m avem_study.packing.record

test: .venv/installed-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal $(ARGS)

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/snakefmt --check Snakefile workflow
	bash .ci/lint-workflow

test-install: .venv/installed-test
	bash .ci/install-test

test-slurm: .venv/installed-test
	bash .ci/with-slurm $(BIN)/pytest -m slurm --numprocesses 4 tests/study/test_slurm.py # they mostly wait

benchmark: .venv/installed-benchmark
	$(BIN)/python -m benchmarks $(ARGS)

# Needs uv.
pins:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 --no-header --no-annotate -o requirements.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "AVEM needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

.venv/installed: pyproject.toml requirements.txt | $(BIN)/python
	$(INSTALL) .
	$(COMPILE)
	touch $@

.venv/installed-%: pyproject.toml requirements.txt | $(BIN)/python
	$(INSTALL) '.[$*]'
	$(COMPILE)
	touch .venv/installed $@

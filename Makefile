PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt
RUN_DIR ?= outputs/run
OLDEST ?= .venv-oldest
# The oldest torch is a download of several GB on Linux, so it is tested only after NOT_OLDEST= is given.
NOT_OLDEST ?= torch

.PHONY: run install test test-oldest lint wheel-check docs bench

# Simulate, solve, train, blind-test, reload and predict.
run: install
	$(BIN)/ifml train hydra.run.dir=$(RUN_DIR)
	$(BIN)/python scripts/predict_example.py $(RUN_DIR)

install: $(VENV)/.installed

test: $(VENV)/.dev
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile

# The same tests with the lowest version of each library that pyproject.toml declares. It needs Python 3.11.
test-oldest:
	$(PYTHON) -m venv $(OLDEST)
	$(PYTHON) scripts/oldest_versions.py $(NOT_OLDEST) > $(OLDEST)/oldest.txt
	grep -v $(if $(filter torch,$(NOT_OLDEST)),'^#','^torch') constraints.txt >> $(OLDEST)/oldest.txt
	$(OLDEST)/bin/python -m pip install --quiet --constraint $(OLDEST)/oldest.txt torch
	$(OLDEST)/bin/python -m pip install --quiet --constraint $(OLDEST)/oldest.txt --editable '.[dev]'
	$(OLDEST)/bin/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

wheel-check: $(VENV)/.dev
	$(BIN)/python scripts/check_wheel.py

# The manual, in site/. A broken link or anchor fails the build.
docs: $(VENV)/.dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/python -m mkdocs build --strict

bench: $(VENV)/.bench
	$(BIN)/python -m scripts.bench_speed
	$(BIN)/python -m scripts.bench_start

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) torch
	$(INSTALL) --editable .
	$(BIN)/python -m compileall -q ifml
	-$(BIN)/ifml compile
	touch $@

$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: $(VENV)/.installed
	$(INSTALL) --editable '.[$*]'
	touch $@

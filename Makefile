PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt
RUN_DIR ?= outputs/run

.PHONY: run install test lint wheel-check bench

# Simulate, solve, train, blind-test, reload and predict.
run: install
	$(BIN)/ifml train hydra.run.dir=$(RUN_DIR)
	$(BIN)/python scripts/predict_example.py $(RUN_DIR)

install: $(VENV)/.installed

test: $(VENV)/.dev
	$(BIN)/python -m pytest

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

wheel-check: $(VENV)/.dev
	$(BIN)/python scripts/check_wheel.py

bench: $(VENV)/.bench
	$(BIN)/python -m scripts.bench_speed

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) torch
	$(INSTALL) --editable .
	-$(BIN)/ifml compile
	touch $@

$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: $(VENV)/.installed
	$(INSTALL) --editable '.[$*]'
	touch $@

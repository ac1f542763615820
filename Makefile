PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: run test lint tables book notebooks

run: $(VENV)/.run
	$(BIN)/driftwork derive switch-2x2

test: $(VENV)/.test
	$(BIN)/pytest -n auto --dist worksteal

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

tables: $(VENV)/.run
	$(BIN)/python derivations/14_tables.py

book: $(VENV)/.run
	$(BIN)/python derivations/build.py

notebooks: $(VENV)/.test
	$(BIN)/python notebooks/run.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --only-binary :all: --editable .
	touch $@

$(VENV)/.test $(VENV)/.lint: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --only-binary :all: --editable '.[$*]'
	touch $@

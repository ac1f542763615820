PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: run test lint lowest tables book notebooks

run: $(VENV)/.run
	$(BIN)/driftwork derive switch-2x2

test: $(VENV)/.test
	$(BIN)/pytest -n auto --dist worksteal

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Between them these tests call every dependency. For all the tests: make lowest LOWEST=tests
LOWEST ?= tests/test_release.py tests/exact/test_ratios.py tests/laws/test_integral.py tests/files/test_graphs.py \
	tests/report/test_plots.py tests/simulation/test_cluster.py \
	tests/systems/switch/test_choice.py::test_the_solver_favours_no_queue \
	tests/simulation/test_simulate.py::test_the_bernoulli_switch

lowest: $(VENV)/.lint
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(VENV)/lowest
	$(BIN)/uv pip install --quiet --python $(VENV)/lowest --resolution lowest-direct --only-binary :all: -r pyproject.toml --extra test
	$(BIN)/uv pip install --quiet --python $(VENV)/lowest --no-deps --editable .
	$(VENV)/lowest/bin/pytest -q -n auto --dist worksteal --disable-warnings $(LOWEST)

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

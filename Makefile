PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4

.PHONY: run test quick-tests test-slow test-lowest lint compile bench notebooks

run: .venv/installed-sweep ## Install, then run the microtransit example
	$(BIN)/congregate run --example microtransit --out results

# Tests import little of what they install, so Python compiles only that, and keeps it.
test: PIP_FLAGS := --no-compile
test: export PYTHONDONTWRITEBYTECODE :=
test: .venv/installed-test ## Install, then lint, check types and test
	$(MAKE) --no-print-directory --jobs 2 compile quick-tests

quick-tests: lint
	$(PYTEST) --dist loadfile -m "not slow"

test-slow: export PYTHONDONTWRITEBYTECODE :=
test-slow: .venv/installed-test ## The tests that `make test` leaves out
	$(PYTEST) --dist loadfile -m slow

# A quick part of the tests, with each dependency at the lowest version that pyproject.toml allows.
LOWEST := .venv/lowest
QUICK_TESTS := tests/files tests/demand tests/streets/formats tests/streets/osm tests/stops \
    tests/exports/test_service_exports.py tests/settings \
    tests/simulation/test_hubs.py::test_the_report_and_the_recommended_scenario

test-lowest: export NUMBA_CACHE_DIR := $(CURDIR)/$(LOWEST)/kernels
test-lowest: export PYTHONDONTWRITEBYTECODE :=
test-lowest: $(LOWEST)/installed ## Install the oldest dependencies apart, and run the quick tests
	$(LOWEST)/bin/pytest --numprocesses 2 --dist loadfile -p no:cacheprovider $(QUICK_TESTS)

$(LOWEST)/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m venv --clear $(LOWEST)
	sed -nE 's/^(omx = \[| +)"([a-z0-9-]+)>=([0-9.]+)".*/\2==\3/p' $< > $(LOWEST)/floors.txt
	$(LOWEST)/bin/python -m pip install --quiet --no-compile --constraint $(LOWEST)/floors.txt \
	    --editable ".[omx]" gtfs-guru openpyxl pytest pytest-xdist
	touch $@

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

WARM_UP := {"service": {"hours": "8-9"}, "demand": {"booked_share": 0.5}, "fleet": {"vehicles": 9}, "design": {}}

compile: .venv/installed-test # the fleet's kernels, while the first tests run, so that pytest's workers need not wait
	$(BIN)/python -c 'import congregate; congregate.run(congregate.Scenario(**$(WARM_UP)))'

bench: .venv/installed-bench ## make bench [DATA=folder] [ROWS="walks vc"]
	$(BIN)/python -m benchmarks $(if $(DATA),--data "$(DATA)") $(ROWS)

notebooks: .venv/installed-test ## Refresh the pictures stored in the notebooks
	$(BIN)/jupyter execute --inplace notebooks/*.ipynb

$(BIN)/python:
	$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("congregate needs Python 3.11+: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet $(PIP_FLAGS) --editable ".[$*]"
	touch $@

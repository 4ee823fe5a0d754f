# Each target sets up what it needs. Only Python 3.11+ and make are required.
PYTHON ?= python3
NAME = all
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo test test-quick test-slow lint docs benchmark fuzz cluster-up cluster-down format constraints freeze

demo: $(VENV)/.product
	@$(BIN)/wattfall demo

# The tests start hundreds of processes, so compile once even where PYTHONDONTWRITEBYTECODE is set.
test: $(VENV)/.dev
	@$(BIN)/python -m compileall -q shared services
	$(BIN)/pytest --numprocesses=auto --maxprocesses=4 --dist=loadgroup -m "not install and not slow" $(ARGS)

# Further faults and deployments on Kafka, and other long runs. Run them before a release.
test-slow:
	@$(MAKE) --no-print-directory test ARGS='-m slow $(ARGS)'

# The libraries, the readers and the main rules, with no server, browser or simulator.
QUICK := tests/test_packages.py tests/core tests/tables $(wildcard tests/*/inputs tests/*/test_invariants.py) \
	$(addprefix tests/payments/test_,collection.py cut_off.py invoicing.py receipts.py waterfall.py late_fees.py) \
	$(addprefix tests/credit/test_,formulas.py liability.py calls.py) tests/intake/folder tests/intake/test_screening.py \
	tests/uplift/test_shares.py tests/balancing/test_funds.py tests/auctions/test_charges.py tests/forecast/test_service.py
test-quick: $(VENV)/.dev
	@$(BIN)/python -m compileall -q shared services
	$(BIN)/pytest --numprocesses=logical --dist=loadgroup $(QUICK) $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Writes docs/reference from the code.
docs: $(VENV)/.product
	$(BIN)/python docs/generate_reference.py

# For example: make benchmark ARGS=--quick, or make benchmark NAME=short_pay ARGS="--samples 20"
benchmark: $(VENV)/.dev
	PYTHONPATH=tests:deploy/local $(BIN)/python benchmarks/$(NAME).py $(ARGS)

# For example: make fuzz ARGS="table camt --seconds 600"
fuzz: $(VENV)/.dev
	$(INSTALL) --editable '.[fuzz]'
	PYTHONPATH=tests $(BIN)/python -m fuzzing $(ARGS)

cluster-up: $(VENV)/.dev
	@$(BIN)/python deploy/local/cluster.py up

cluster-down: $(VENV)/.dev
	@$(BIN)/python deploy/local/cluster.py down

format: $(VENV)/.dev
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

# Writes this version's fixtures in tests/released.
freeze: $(VENV)/.dev
	PYTHONPATH=tests:deploy/local $(BIN)/python -m released.freeze $(ARGS)

# Pins the newest versions that the package's own ranges allow.
constraints:
	rm -rf $(VENV) && $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	$(BIN)/python -m pip freeze --exclude-editable > constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Wattfall needs Python 3.11+: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV) || { rm -rf $(VENV); exit 1; }

$(VENV)/.product: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	@touch $@

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[dev]'
	@touch $@ $(VENV)/.product

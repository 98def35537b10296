PYTHON ?= python3
SEED ?= 0
VERSION ?= 3.14
BIN := .venv/bin
OLDEST := .venv-oldest
CHOSEN := .venv-python-$(VERSION)
# With a worker more than there are cores, as some wait: for a kernel, or for a process.
PYTEST := -m pytest -q -rsfE -n $(shell $(PYTHON) -c 'import os; print(min(6, os.cpu_count() + 1))') --dist worksteal

# Tests start many processes, and each would otherwise compile the package's source again.
unexport PYTHONDONTWRITEBYTECODE
test campaigns test-python: export OPENBLAS_NUM_THREADS := 1

.PHONY: demo test campaigns test-oldest test-python lint examples validate validate-ldpc bench studies presets docs

demo: .venv/.core
	$(BIN)/flashsim run configs/retention.yaml
	@echo "Open results/retention/failure_rate.png"

test: .venv/.test
	$(BIN)/python $(PYTEST)

campaigns: .venv/.test
	$(BIN)/python $(PYTEST) validation/campaigns

# Its kernels have their own cache, since each Numba release discards those of another.
test-oldest: $(OLDEST)/.test
	NUMBA_CACHE_DIR=$(abspath $(OLDEST))/kernels $(OLDEST)/bin/pytest -q

# On the Python of VERSION, from conda-forge. It needs micromamba.
test-python: $(CHOSEN)/.test
	NUMBA_CACHE_DIR=$(abspath $(CHOSEN))/kernels \
		$(CHOSEN)/bin/python $(PYTEST) tests flashsim validation/campaigns

lint: .venv/.test .venv/.lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python docs/generate_reference.py --check

examples: .venv/.examples
	$(BIN)/python docs/run_examples.py

validate: .venv/.core
	$(BIN)/python -m validation --seed $(SEED)

validate-ldpc: .venv/.core
	$(BIN)/python -m validation.ldpc --seed $(SEED)

bench: .venv/.bench
	$(BIN)/python benchmarks/throughput.py
	$(BIN)/python benchmarks/whole_runs.py
	$(BIN)/python benchmarks/sectors.py
	$(BIN)/python benchmarks/rewriting.py
	$(BIN)/python benchmarks/pulses.py
	$(BIN)/python benchmarks/frames.py
	$(BIN)/python benchmarks/ldpc_tails.py
	$(BIN)/python benchmarks/fitted_chip.py

studies: .venv/.core
	$(BIN)/python experiments/all_studies.py

presets: .venv/.core
	$(BIN)/python experiments/calibrate.py

docs: .venv/.docs
	$(BIN)/python docs/generate_reference.py
	$(BIN)/python docs/site/build.py
	@echo "Open site/index.html, or for the search too: $(BIN)/python -m http.server --bind 127.0.0.1 --directory site"

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "flashsim needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.core: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/.test .venv/.lint .venv/.examples .venv/.bench .venv/.docs: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[$*]'
	@touch $@

# What the requirements themselves require stays current, as it would for a user.
$(OLDEST)/.test: pyproject.toml tests/lower_bounds.py
	$(PYTHON) -m venv --clear $(OLDEST)
	$(OLDEST)/bin/python tests/lower_bounds.py > $(OLDEST)/constraints.txt
	$(OLDEST)/bin/pip install --quiet --constraint $(OLDEST)/constraints.txt --editable '.[test]'
	@touch $@

$(CHOSEN)/bin/python:
	@command -v micromamba >/dev/null || { echo "make test-python needs micromamba" >&2; exit 1; }
	micromamba create --yes --quiet --prefix $(abspath $(CHOSEN)) \
		--override-channels --channel conda-forge python=$(VERSION) pip

$(CHOSEN)/.test: pyproject.toml | $(CHOSEN)/bin/python
	$(CHOSEN)/bin/python -m pip install --quiet --editable '.[test]'
	@touch $@

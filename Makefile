PYTHON ?= python3
# For `make lowest`: the earliest release of Python 3.11 at hand, since later ones mend faults of `re`.
EARLY_PYTHON ?= $(PYTHON)
BIN := .venv/bin

LOWEST := .venv/lowest
# The tests that each lower bound in pyproject.toml must pass.
CORE := $(addprefix tests/,data findings model present promises solvers kernels/test_lanes.py \
	watching/test_batches.py parallel/test_cluster.py::test_workers_read_and_keep_the_shards \
	api/test_applying.py cli/test_commands.py cli/test_usage.py test_docstrings.py)

.PHONY: demo test lint docs wheel lowest

demo: .venv/installed
	$(BIN)/tempoblocks demo --out out/demo

test: .venv/ready node_modules/ready
	$(BIN)/pytest --numprocesses 2 --dist loadfile

lint: .venv/ready node_modules/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	node_modules/.bin/biome check --error-on-warnings

# Builds the manual into site/.
docs: .venv/ready
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

# Builds into dist/, and tries the wheel in a new environment of $(PYTHON).
wheel: .venv/ready
	rm -f dist/tempoblocks-*
	$(BIN)/python -m build --quiet
	$(PYTHON) -m tests.promises.installed dist/tempoblocks-*.whl

lowest: $(LOWEST)/ready
	$(LOWEST)/bin/pytest --numprocesses 2 --dist loadfile -p no:cacheprovider $(CORE) -k 'not browser and not same_sample'

$(LOWEST)/ready: pyproject.toml
	$(EARLY_PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) -m tests.promises.lowest > $(LOWEST)/pins.txt
	$(LOWEST)/bin/pip install --quiet --constraint $(LOWEST)/pins.txt --editable ".[test]"
	touch $@

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

# The development tools come second, so that the demo does not wait for them.
.venv/ready: .venv/installed
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@

# Biome lints the report's scripts and styles, and axe checks its accessibility.
node_modules/ready: package.json
	npm install --no-package-lock --no-audit --no-fund --loglevel error
	touch $@

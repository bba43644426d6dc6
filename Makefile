PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# What is installed: the checkout itself, or in CI the wheel that was built from it.
PACKAGE ?= --editable .
LOWEST ?= .venv/lowest
PARALLEL := -n auto --maxprocesses 4 --dist worksteal
# Tests and checks start Python many times, and each start would compile its imports again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: helium install test test-lowest lint docs wheel wheel-check figures validation bench

helium: $(VENV)/runtime
	$(BIN)/scatter run helium

install: $(VENV)/runtime

test: $(VENV)/dev
	$(BIN)/pytest -q $(PARALLEL)

# The same tests, with every dependency at the lowest version that pyproject.toml allows.
test-lowest: $(LOWEST)/installed
	$(LOWEST)/bin/python -m pytest -q $(PARALLEL)

lint: $(VENV)/lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The site is built strictly: a broken link or a page that the contents leave out is an error.
docs: $(VENV)/docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs --doctree-dir site/.doctrees . site
	cp site/README.html site/index.html
	@echo "Open site/index.html."

wheel: | $(BIN)/python
	$(BIN)/pip wheel --quiet --no-deps --wheel-dir $(VENV)/dist .

wheel-check: $(VENV)/runtime
	bash .ci/check-wheel $(BIN)

# These two resume from results/. Delete that folder to compute afresh.
figures: validation
	$(BIN)/python -m benchmarks.figures
	$(BIN)/python -m benchmarks.costs

validation: $(VENV)/runtime
	$(BIN)/python -m benchmarks.validation
	$(BIN)/python -m benchmarks.curved_paths
	$(BIN)/python -m benchmarks.classical
	$(BIN)/python -m benchmarks.models

bench: $(VENV)/dev
	$(BIN)/python -m benchmarks.speed

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "scatter needs Python 3.11 or later: make PYTHON=...")'
	$(PYTHON) -m venv $(VENV)

# Only a small part of most packages is ever imported, so compiling them all ahead would waste minutes.
$(VENV)/runtime: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --no-compile $(PACKAGE)
	touch $@

# Two installs must not run at once, so the tools of the manual wait for the others.
$(VENV)/docs: $(VENV)/lint

$(VENV)/lint $(VENV)/docs $(VENV)/dev: $(VENV)/runtime
	$(BIN)/pip install --quiet --no-compile $(PACKAGE)'[$(@F)]'
	touch $@

$(LOWEST)/installed: pyproject.toml
	$(PYTHON) -m venv $(LOWEST)
	sed -nE '/^(dependencies|cluster) =/,/^(]|qiskit =)/ s/.*"([a-z0-9-]+)>=([0-9.]+).*/\1==\2/p' pyproject.toml > $(LOWEST)/floors.txt
	$(LOWEST)/bin/pip install --quiet --constraint $(LOWEST)/floors.txt --editable '.[dev]'
	touch $@

PYTHON ?= python3
VENV ?= .venv

.PHONY: demo test test-oldest lint docs

demo: $(VENV)/.runtime
	$(VENV)/bin/snfield analyse models/st52-analysis.toml --out results/demo

test: $(VENV)/.dev
	$(VENV)/bin/python -m pytest -n 2 --dist loadgroup

# Each dependency is pinned to the lowest version that pyproject.toml allows.
test-oldest: .venv-oldest/.dev
	.venv-oldest/bin/python -m pytest tests/test_smoke.py

# mypy runs without its cache, which can hide an error that a clean checkout shows.
lint: $(VENV)/.dev
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy --no-incremental src
	$(VENV)/bin/lint-imports

docs: $(VENV)/.docs
	$(VENV)/bin/python docs/run_examples.py
	$(VENV)/bin/mkdocs build --strict

.venv-oldest/.dev: pyproject.toml
	$(PYTHON) -m venv .venv-oldest
	sed -n '/^dependencies/,/^]/s/ *"\([^>]*\)>=\([^,"]*\).*/\1==\2/p' $< > .venv-oldest/pins.txt
	.venv-oldest/bin/python -m pip install --quiet -r .venv-oldest/pins.txt --editable . pytest
	touch $@

$(VENV)/bin/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.runtime: pyproject.toml | $(VENV)/bin/python
	$(VENV)/bin/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.docs: pyproject.toml | $(VENV)/bin/python
	$(VENV)/bin/python -m pip install --quiet --editable ".[docs]"
	touch $@ $(VENV)/.runtime

$(VENV)/.dev: pyproject.toml | $(VENV)/bin/python
	$(VENV)/bin/python -m pip install --quiet --editable ".[dev]"
	touch $@ $(VENV)/.runtime

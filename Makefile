PYTHON ?= python3
BIN = .venv/bin

.PHONY: demo test lint smoke benchmarks

demo: .venv/installed
	$(BIN)/semantics run while examples/gcd.while --all
	$(BIN)/semantics query while '([[x := ?a]], {"y": 3}) -> {"x": 7, "y": 3}' -n 5
	$(BIN)/semantics check while --time 3

test: .venv/installed-dev
	$(BIN)/pytest -q -n auto

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

smoke: .venv/installed-dev
	PYTHON=$(CURDIR)/$(BIN)/python .ci/smoke

benchmarks: .venv/installed
	$(BIN)/python -m benchmarks

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@

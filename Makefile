PYTHON ?= python3
BIN = .venv/bin
FIRST = while

.PHONY: demo test lint smoke benchmarks playground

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

playground: .venv/installed-playground playground/node_modules
	$(BIN)/python -m playground.build dist/playground --first $(FIRST)

playground/node_modules: playground/package.json
	cd playground && npm install --silent
	touch $@

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@

.venv/installed-playground: .venv/installed
	$(BIN)/pip install --quiet --editable '.[playground]'
	touch $@

# Each target sets up what it needs in .venv. Python 3.11 or newer must be installed.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: app demo test lint docs setup

app: .venv/installed
	$(BIN)/stochsched serve

demo: .venv/installed
	mkdir -p out
	$(BIN)/stochsched solve stochsched/examples/house.csv --report out/house.html

test: setup
	$(BIN)/pytest $(ARGS)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

docs: setup
	$(BIN)/mkdocs build
	@echo "The manual is in out/manual/index.html."

setup: .venv/installed-dev

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[dev]"
	touch .venv/installed $@

$(BIN)/pip:
	$(PYTHON) -m venv .venv

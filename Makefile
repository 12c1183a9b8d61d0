PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test lint derivations

demo: $(VENV)/.product
	$(BIN)/lolpkit size sample --demand 900MW --lolp 1e-2

test: $(VENV)/.dev
	OMP_NUM_THREADS=1 $(BIN)/pytest -n auto

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

derivations: $(VENV)/.product
	for lesson in derivations/[0-9]*.py; do $(BIN)/python -X utf8 $$lesson > $${lesson%.py}.md || exit; done

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --editable .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --editable '.[dev]'
	touch $@ $(VENV)/.product

PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

# The tests start many processes. Each would compile SymPy and numba afresh if no bytecode were kept.
# A file's tests go to one worker, so that they share its fixtures and derivations.
TEST_ENV = OMP_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE=
PYTEST = pytest -n auto --dist loadfile

.PHONY: demo test test-long test-oldest test-mpmath lint docs derivations benchmark

demo: $(VENV)/.product
	@printf '\n== 1. Check a derivation ==\n'
	$(BIN)/lolpkit derive --check "lambda = a/d - b/(g - d)"
	@printf '\n== 2. Get a LOLP of 1e-217148, with every digit proven ==\n'
	$(BIN)/lolpkit lolp examples/plant.json --capacity 1e6 --digits 20
	@printf '\n== 3. Test a theorem, and refute a conjecture, on random chains ==\n'
	$(BIN)/lolpkit verify --theorem lower-bound
	$(BIN)/lolpkit verify --claim "lolp is convex in B"; test $$? = 1
	@printf '\n== 4. Size a battery from measured data ==\n'
	$(BIN)/lolpkit size house --column pv --scale 10 --demand-column load --round-trip 90% --lolp 1%

test: $(VENV)/.dev
	$(TEST_ENV) $(BIN)/$(PYTEST) -m 'not long'

# These are the studies, the long searches, and the cases that `make test` leaves out of costly tables.
test-long: $(VENV)/.dev
	$(TEST_ENV) $(BIN)/$(PYTEST) -m long

# The oldest versions that pyproject.toml allows, in an environment of their own.
test-oldest: $(VENV)/.dev
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(VENV)-oldest
	$(BIN)/uv pip install --quiet --python $(VENV)-oldest --resolution lowest-direct --editable '.[parquet,test]'
	$(TEST_ENV) $(VENV)-oldest/bin/$(PYTEST) -m 'not long' \
		tests/sites/reading tests/cli/test_commands.py tests/cli/test_report.py \
		tests/numeric/stationary/test_steady.py tests/numeric/asymptotics/test_decay.py \
		tests/precise/test_enclosures.py

# SymPy 1.14 asks for mpmath 1.3, but some installers choose 1.4, which pickles numbers differently.
test-mpmath: $(VENV)/.dev
	$(BIN)/uv pip install --quiet --python $(BIN)/python --target $(VENV)/mpmath --no-deps 'mpmath>=1.4'
	PYTHONPATH=$(abspath $(VENV)/mpmath) $(TEST_ENV) $(BIN)/$(PYTEST) -m '(sampled or not long) and not browser' \
		tests/precise tests/symbolic tests/test_pickling.py tests/verify/test_sides.py

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual, from the pages in docs/, the lessons, the examples and the docstrings.
docs: $(VENV)/.docs
	rm -rf docs/reference/generated
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs --doctree-dir build/doctrees . build/manual
	@echo "Open build/manual/index.html"

derivations: $(VENV)/.product
	for lesson in derivations/[0-9]*.py; do MPLBACKEND=Agg $(BIN)/python $$lesson || exit; done

# TRACES may name a folder of real traces, laid out as benchmarks/fitting.py and weather.py expect.
benchmark: $(VENV)/.product
	$(BIN)/pip install --quiet --editable '.[benchmark]'
	$(BIN)/python benchmarks/solver.py $(TRACES)
	$(BIN)/python benchmarks/stores.py
	$(BIN)/python benchmarks/passage.py
	$(BIN)/python benchmarks/sensitivity.py
	$(BIN)/python benchmarks/proven.py
	$(BIN)/python benchmarks/fine.py
	$(BIN)/python benchmarks/verifier.py
	$(BIN)/python benchmarks/claims.py
	$(BIN)/python benchmarks/marking.py
	$(BIN)/python benchmarks/overheads.py $(TRACES)
	$(if $(TRACES),$(BIN)/python benchmarks/fitting.py $(TRACES))
	$(if $(TRACES),$(BIN)/python benchmarks/weather.py $(TRACES))
	$(if $(TRACES),$(BIN)/python benchmarks/records.py $(TRACES))
	$(if $(TRACES),$(BIN)/python benchmarks/planning.py $(TRACES))

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --editable .
	touch $@

$(VENV)/.docs: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --editable '.[docs]'
	touch $@ $(VENV)/.product

$(VENV)/.dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --editable '.[dev]'
	touch $@ $(VENV)/.product $(VENV)/.docs

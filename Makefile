# Every target sets up its own environment in $(VENV).
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# mpi4py breaks NEURON's import on a machine with no MPI library.
DEV_EXTRAS := dev$(if $(shell command -v mpirun),$(shell echo ,mpi))
EXACT_TESTS := tests/brian/test_compilers.py \
	tests/brian/test_runs.py::test_compiled_code_is_exact_and_leaves_the_preferences \
	tests/brian/test_runs.py::test_cython_is_exact
# Between them, these call on every dependency but PyNN and NEURON, which take minutes to set up.
SAMPLE_TESTS := tests/plot tests/io/test_formats.py tests/io/test_other_tools.py::test_pandas \
	tests/io/test_neo.py::test_every_source_has_a_train_in_every_trial \
	tests/io/test_neo.py::test_a_voltage_has_its_unit_and_its_times \
	tests/io/test_nwb.py::test_spikes_trials_and_voltages_are_in_si \
	tests/simulation/test_script_driven_runs.py::test_the_f_i_example_writes_genesiss_files \
	tests/engine tests/brian/test_runs.py::test_cython_is_exact \
	tests/brian/test_runs.py::test_a_scripts_names_never_become_code \
	tests/adapters/test_adapters.py::test_nest_receptors

.PHONY: example test test-slow test-clang test-lowest lint docs docs-outputs bench

example: $(VENV)/.plot
	$(BIN)/python examples/run_exactly.py

test: $(VENV)/.dev
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile -m "not slow and not packaging"

test-slow: $(VENV)/.dev
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile -m "slow or packaging"

# The tests of build()'s exactness, compiled by clang. The last command proves that they were.
test-clang: $(VENV)/.dev
	folder=$$(mktemp -d) && trap 'rm -rf "$$folder"' EXIT && \
	CC=clang CXX=clang++ CYTHON_CACHE_DIR="$$folder/cython" $(BIN)/python -m pytest \
		-n auto --maxprocesses 4 --basetemp "$$folder/tests" -m "not slow" $(EXACT_TESTS) && \
	$(BIN)/python tests/made_by_clang.py "$$folder"

# A sample of the tests, with the lowest version of each dependency that pyproject.toml allows.
test-lowest: $(VENV)/.dev
	folder=$$(mktemp -d) && trap 'rm -rf "$$folder"' EXIT && \
	$(BIN)/uv venv --quiet --python "$(PYTHON)" "$$folder" && \
	$(BIN)/uv pip install --python "$$folder" --resolution lowest-direct --only-binary :all: \
		--requirements pyproject.toml --extra all && \
	$(BIN)/uv pip install --quiet --python "$$folder" \
		. hypothesis ipython libsonata pytest pytest-xdist && \
	CYTHON_CACHE_DIR="$$folder/cython" "$$folder/bin/python" -m pytest \
		-n auto --maxprocesses 4 $(SAMPLE_TESTS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: $(VENV)/.dev
	$(BIN)/sphinx-build --fail-on-warning --fresh-env --quiet docs build/docs

# The pictures of the manual's pages, and the outputs of its notebooks.
docs-outputs: $(VENV)/.dev
	$(BIN)/python docs/refresh.py

bench: $(VENV)/.dev
	$(BIN)/python benchmarks/run.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.plot: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[plot]"
	touch $@

# PyNN builds its mechanisms on first import, which parallel tests must not do at the same time.
$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$(DEV_EXTRAS)]"
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/python -W ignore -c "import pyNN.neuron, pyNN.nest" >/dev/null
	touch $@

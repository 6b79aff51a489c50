PYTHON ?= $(shell python3.11 -c '' 2>/dev/null && echo python3.11 || echo python3)
VENV_PYTHON := .venv/bin/python
INSTALLED := .venv/.installed
UV ?= uv
CONDA ?= $(shell command -v micromamba || command -v mamba || echo conda)
# A file at a time on each core; a notebook's cells must run in their order.
SIDE_BY_SIDE := --numprocesses auto --maxprocesses 4 --dist loadfile
ANY_ORDER := --numprocesses auto --maxprocesses 4 --dist worksteal
QUICK := mtcore mtplate tests --ignore tests/book --ignore tests/test_packaging.py \
    --ignore tests/released/test_copied_notebooks.py
RUNS ?= 3000
BOOK := _build/book
CONDA_NOTEBOOKS ?= 1 3 18
# The newest Python for which numba and h5py have been built.
NEWEST_PYTHON ?= 3.14
FLOORS ?= tests/released $(addprefix tests/mtcore/,cli sweeps plot) \
    $(addprefix tests/mtplate/,cli plot reading)
NEWEST ?= --ignore tests/released/test_copied_notebooks.py --ignore tests/test_packaging.py \
    --ignore tests/book --ignore tests/mtcore/cli/test_compendium.py -k "not fuzz"

.PHONY: figures book check test lint pytest nbval released fuzz floors newest conda lab bench
.NOTPARALLEL:

figures: $(INSTALLED)
	.venv/bin/mtcore figures

# From scratch each time, because Sphinx does not repeat the warnings of a page that it has kept.
book: $(INSTALLED)
	rm -rf _build
	$(VENV_PYTHON) -m sphinx --quiet --fail-on-warning --jobs auto --conf-dir docs \
	    --doctree-dir _build/doctrees . $(BOOK)
	@echo "The book is in $(BOOK)/index.html"

# The book's tests use this build, and so need not make their own.
test: export MTCORE_BOOK = $(BOOK)
test: lint book pytest nbval

check: lint
	$(VENV_PYTHON) -m pytest $(ANY_ORDER) --quiet -m "not slow" $(QUICK)

lint: $(INSTALLED)
	$(VENV_PYTHON) -m ruff check .
	$(VENV_PYTHON) -m ruff format --check .
	$(VENV_PYTHON) -m mypy
	.venv/bin/lint-imports --no-cache --no-logo

pytest: $(INSTALLED)
	$(VENV_PYTHON) -m pytest $(ANY_ORDER) tests mtcore mtplate

nbval: $(INSTALLED)
	$(VENV_PYTHON) -m pytest $(SIDE_BY_SIDE) --nbval --nbval-current-env notebooks

released: $(INSTALLED)
	MTCORE_FULL=1 $(VENV_PYTHON) -m pytest $(ANY_ORDER) tests/released

fuzz: $(INSTALLED)
	NUMBA_BOUNDSCHECK=1 $(VENV_PYTHON) tests/fuzz.py $(RUNS)

# The lowest versions that pyproject.toml allows, on the tests that lean most on libraries.
floors:
	$(UV) venv --quiet --clear --python $(PYTHON) .venv-floors
	$(UV) pip install --quiet --python .venv-floors --resolution lowest-direct --editable ".[dask]"
	$(UV) pip install --quiet --python .venv-floors pytest hypothesis psutil openpyxl
	.venv-floors/bin/python -m pytest $(FLOORS)

# The newest Python and libraries, as a new user gets them. What they deprecate is an error here.
newest:
	rm -rf .venv-newest
	$(CONDA) create --yes --quiet --prefix ./.venv-newest --override-channels --channel conda-forge \
	    python=$(NEWEST_PYTHON) pip
	.venv-newest/bin/python -m pip install --quiet --editable ".[dask,test]"
	.venv-newest/bin/python -m pytest $(SIDE_BY_SIDE) --deprecations-fail --nbval-lax \
	    --nbval-current-env notebooks
	.venv-newest/bin/python -m pytest $(SIDE_BY_SIDE) --deprecations-fail $(NEWEST)

# The environment that conda and Binder users get. With --out, no committed file changes.
conda:
	rm -rf .venv-conda
	$(CONDA) env create --yes --quiet --prefix "$(CURDIR)/.venv-conda" --file environment.yml
	.venv-conda/bin/mtcore figures $(CONDA_NOTEBOOKS) --out .venv-conda/figures

lab: $(INSTALLED)
	PATH="$$PWD/.venv/bin:$$PATH" .venv/bin/mtcore lab notebooks $(LAB_OPTIONS)

bench: $(INSTALLED)
	$(VENV_PYTHON) tests/benchmark.py $(BENCH)

$(INSTALLED): requirements.lock pyproject.toml
	@$(VENV_PYTHON) -m pip --version >/dev/null 2>&1 || { \
	    $(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || { \
	        echo "mtcore needs Python 3.11 or newer, and $(PYTHON) is older or missing." \
	             "Install it, or name it: make PYTHON=/path/to/python3.11" >&2; exit 1; }; \
	    echo "Creating .venv with $(PYTHON)"; $(PYTHON) -m venv .venv; }
	$(VENV_PYTHON) -m pip install --quiet --no-deps --requirement requirements.lock
	$(VENV_PYTHON) -m pip install --quiet --no-deps --no-build-isolation --editable .
	@touch $@

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PLUGINS := $(wildcard plugins/*/)
PROJECTS := pyproject.toml $(PLUGINS:=pyproject.toml)

.PHONY: demo test oldest lint docs benchmarks

demo: $(VENV)/.installed
	$(BIN)/floquetscan demo

# The tests start many processes, and without bytecode each would compile SciPy again.
test: $(VENV)/.developing
	OMP_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= \
		$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

# Each lower bound in pyproject.toml becomes a pin. The linters are left out, as they need newer ones.
oldest:
	$(MAKE) .venv-oldest/bin/pip VENV=.venv-oldest
	$(PYTHON) -c 'import sys, tomllib; project = tomllib.load(sys.stdin.buffer)["project"]; \
		extras = project["optional-dependencies"]; \
		bounds = project["dependencies"] + extras["dask"] + extras["testing"]; \
		print(*(each.replace(">=", "==") for each in bounds), sep="\n")' \
		< pyproject.toml > .venv-oldest/pins.txt
	.venv-oldest/bin/pip install --quiet -r .venv-oldest/pins.txt -e . $(PLUGINS:%=-e %) \
		build hatchling playwright pylops pytest-xdist
	OMP_NUM_THREADS=1 .venv-oldest/bin/pytest --numprocesses auto --maxprocesses 4 --dist worksteal $(TESTS)

lint: $(VENV)/.developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy src $(PLUGINS:=src)
	$(BIN)/lint-imports

docs: $(VENV)/.documenting
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs . site
	cp site/README.html site/index.html

benchmarks: $(VENV)/.developing
	$(BIN)/python benchmarks/corpus.py
	$(BIN)/python benchmarks/guide.py
	$(BIN)/python benchmarks/details.py
	$(BIN)/python benchmarks/accuracy.py
	$(BIN)/python benchmarks/mistakes.py
	$(BIN)/python benchmarks/antennas.py
	$(BIN)/python benchmarks/shapes.py
	$(BIN)/python benchmarks/measurements.py
	$(BIN)/python benchmarks/probabilities.py
	$(BIN)/python benchmarks/factory.py
	$(BIN)/python benchmarks/line.py
	$(BIN)/python benchmarks/measured.py
	$(BIN)/python benchmarks/repair.py
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/learning.py

# Debian's Python comes without ensurepip, so there the outer pip provides the inner one.
$(BIN)/pip:
	$(PYTHON) -m venv $(VENV) || \
		($(PYTHON) -m venv --without-pip $(VENV) && $(PYTHON) -m pip --python $(VENV) install pip)

$(VENV)/.installed: $(PROJECTS) | $(BIN)/pip
	$(BIN)/pip install --quiet -e . $(PLUGINS:%=-e %)
	touch $@

$(VENV)/.developing: $(PROJECTS) | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile -e '.[dev]' $(PLUGINS:%=-e %)
	touch $(VENV)/.installed $@

$(VENV)/.documenting: $(VENV)/.installed
	$(BIN)/pip install --quiet -e '.[docs]'
	touch $@

PYTHON ?= $(or $(shell command -v python$$(cat .python-version)),python3)
VENV ?= .venv
BIN = $(VENV)/bin
INSTALL = $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

# The tests start hundreds of processes, which should not each compile the sources again.
unexport PYTHONDONTWRITEBYTECODE
# Idle threads would spin on the cores that the tests share.
test: export OPENBLAS_NUM_THREADS = 1

.PHONY: demo test lint bench

demo: $(VENV)/.product
	$(BIN)/hushnash demo

test: $(VENV)/.dev
	$(BIN)/python -m pytest -q -n 3 --dist loadfile

lint: $(VENV)/.dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

bench: $(VENV)/.bench $(VENV)-spu
	SPU_PYTHON=$(abspath $(VENV)-spu/bin/python) $(BIN)/python -m benchmarks $(JOBS)

# SecretFlow's SPU needs an older NumPy, and Python 3.11 at most. Without it, its row is skipped.
$(VENV)-spu:
	python3.11 -m venv $@ || $(PYTHON) -m venv $@
	-$@/bin/python -m pip install --quiet --disable-pip-version-check spu==0.9.5

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e .
	touch $@

# Most modules of these tools are never imported, so they are compiled only on first use.
$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --no-compile -e '.[$*]'
	touch $@

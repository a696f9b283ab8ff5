# Each target sets up what it needs in .venv.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt
# Many tests start the command, which would compile every module anew if bytecode were not kept.
PYTEST := PYTHONDONTWRITEBYTECODE= OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

.PHONY: run test test-all lint bench

# Serve the demo, or your own files with ARCHIVE=path. PORT=number picks another port.
run: .venv/has-seedloft
	$(BIN)/seedloft $(if $(ARCHIVE),serve "$(ARCHIVE)",demo) $(if $(PORT),--port $(PORT))

# The tests that need nothing but Python and start no server.
test: .venv/has-test
	$(PYTEST) --quick

test-all: .venv/has-test
	$(PYTEST)

lint: .venv/has-lint .venv/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# See docs/performance.md. ONLY="large requests" runs only those.
bench: .venv/has-postgres
	$(BIN)/python -m benchmarks $(ONLY)

.venv/has-seedloft: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Seedloft needs Python 3.11 or later; name one with PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(INSTALL) --editable .
	@touch $@

.venv/has-%: .venv/has-seedloft
	$(INSTALL) --editable ".[$*]"
	@touch $@

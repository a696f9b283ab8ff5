# Each target sets up what it needs in .venv.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt
# Many tests start the command, which would compile every module anew if bytecode were not kept.
PYTEST = PYTHONDONTWRITEBYTECODE= OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile $(ARGS)
LOWEST := .venv/lowest

.PHONY: run test test-all test-lowest lint bench

# Serve the demo, or your own files with ARCHIVE=path. PORT=number picks another port.
run: .venv/has-seedloft
	$(BIN)/seedloft $(if $(ARCHIVE),serve "$(ARCHIVE)",demo) $(if $(PORT),--port $(PORT))

# The tests that need nothing but Python and start no server. ARGS gives pytest more, here and in the next two.
test: .venv/has-test
	$(PYTEST) --quick

test-all: .venv/has-test .venv/has-clients
	$(PYTEST)

# The quick tests, with each dependency at the lower bound that pyproject.toml declares.
test-lowest: BIN := $(LOWEST)/bin
test-lowest: $(LOWEST)/has-test
	$(PYTEST) --quick

lint: .venv/has-lint .venv/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# See docs/performance.md. ONLY="large requests" runs only those.
bench: .venv/has-test
	$(BIN)/python -m benchmarks $(ONLY)

.venv/has-seedloft: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Seedloft needs Python 3.11 or later; name one with PYTHON=python3.12")'
	@echo "Making a Python environment in .venv ..."
	@$(PYTHON) -m venv .venv
	@echo "Installing Seedloft and its libraries there. This can take a few minutes, and is not repeated ..."
	@$(INSTALL) --editable .
	@echo "Installed as $(BIN)/seedloft."
	@touch $@

# The client programs get an environment of their own, since Pyrocko needs an older numpy than Seedloft does.
.venv/has-clients: tests/clients/requirements.txt | .venv/has-seedloft
	$(PYTHON) -m venv .venv/clients
	.venv/clients/bin/pip install --quiet --disable-pip-version-check --requirement $<
	@touch $@

$(LOWEST)/has-test: pyproject.toml constraints.txt .ci/lowest_versions.py
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python .ci/lowest_versions.py > $(LOWEST)/requirements.txt
	$(LOWEST)/bin/pip install --quiet --disable-pip-version-check --requirement $(LOWEST)/requirements.txt --editable .
	@touch $@

.venv/has-%: .venv/has-seedloft
	@echo "Installing the libraries of the extra '$*' ..."
	@$(INSTALL) --editable ".[$*]"
	@touch $@

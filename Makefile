# Every target makes the environment that it needs, in .venv.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile --constraint constraints.txt --editable
# pip would compile on one core, and the libraries' own tests too. Like pip, this passes over a file that does not compile.
COMPILE := $(BIN)/python -m compileall -qq -j 0 -x '/tests?/' .venv/lib || true
PYTEST := $(BIN)/pytest --quiet -rfEs --numprocesses 2 --dist loadfile --no-loadscope-reorder tests
# The tests start some hundred processes, and none should compile the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test quick lint doctests browser docs benchmarks

demo: .venv/has-rynok
	$(BIN)/rynok demo

test:
	$(MAKE) --jobs 3 lint doctests browser
	$(PYTEST) --cov --cov-report=term:skip-covered

quick:
	$(MAKE) --jobs 2 lint doctests
	$(PYTEST) -m "not slow"

lint: .venv/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

# These also compile the kernel, once and beside the lint.
doctests: .venv/has-test
	$(BIN)/pytest --quiet market_core

# The report's tests need Chromium. Without it they skip, and say so.
browser:
	@if ! command -v chromium >/dev/null && [ "$$(id -u)" = 0 ] && command -v apt-get >/dev/null; then \
		apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -qq chromium >/dev/null; \
	fi

docs: .venv/has-rynok
	$(BIN)/python -m pipelines.write_docs docs

benchmarks: .venv/has-benchmarks
	$(BIN)/python -m benchmarks $(ONLY)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Rynok needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/has-rynok: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing Rynok into .venv. The first time takes a minute or two."
	$(INSTALL) .
	@$(COMPILE)
	$(BIN)/python -m market_core
	@touch $@

.venv/has-test .venv/has-benchmarks: .venv/has-%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[$*]"
	@$(COMPILE)
	@touch $@ .venv/has-rynok

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run test lint bench lock

run: $(VENV)/.has-run
	@exec $(BIN)/sdastar serve $(ARGS)

test: $(VENV)/.has-dev
	@command -v chromium >/dev/null || { \
	  echo "The tests of the planner's page need chromium on the PATH."; \
	  echo "On Debian: sudo apt-get install chromium"; \
	  echo "To run all the other tests: $(BIN)/pytest --ignore tests/page"; exit 1; }
	$(BIN)/pytest $(ARGS)

lint: $(VENV)/.has-dev
	$(BIN)/ruff format --check .
	$(BIN)/ruff check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	npx --yes @biomejs/biome@2.3.11 ci --error-on-warnings app/page

bench: $(VENV)/.has-bench
	$(BIN)/python -m benchmarks.compare $(DATA)

# Run this after a change to the dependencies in pyproject.toml.
LOCK := $(BIN)/uv pip compile pyproject.toml --quiet --universal --generate-hashes \
	--python-version 3.11 --no-annotate --custom-compile-command "make lock"
lock: $(VENV)/.has-dev
	$(LOCK) --all-extras -o requirements/bench.txt
	$(LOCK) --extra dev -c requirements/bench.txt -o requirements/dev.txt
	$(LOCK) -c requirements/bench.txt -o requirements/run.txt

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || { \
	  echo "sdastar needs Python 3.11 or later. Name one, as in: make PYTHON=python3.12 run"; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-%: requirements/%.txt pyproject.toml | $(BIN)/pip
	@echo "Installing the dependencies into $(VENV)"
	$(BIN)/pip install --quiet --require-hashes -r $<
	$(BIN)/pip install --quiet --no-deps --editable .
	@touch $@

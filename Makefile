PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

PYTEST = $(BIN)/pytest --numprocesses 2 --dist loadfile
HAS_BROWSER = $(BIN)/python -m tests.has_browser 2>/dev/null
GET_BROWSER = echo "Fetching a browser for the tests of the page"; \
	  $(BIN)/playwright install --only-shell chromium

.PHONY: run kernels test test-clients test-firefox test-install test-lowest test-schema lint bench lock

run: $(VENV)/.has-run
	@exec $(BIN)/sdastar serve $(ARGS)

# Compiling first keeps it out of the tests' time limits. The tests start hundreds of processes,
# which under PYTHONDONTWRITEBYTECODE would each make their own bytecode.
kernels: $(VENV)/.has-dev
	@echo "Compiling the solver, if it has changed"
	@$(BIN)/python -m compileall -q sdastar app worker
	@$(BIN)/python -c 'import sdastar; sdastar.warm_up()'

# Where no browser can be had, all other tests still run. CI=1 makes that a failure.
test: kernels
	@if $(HAS_BROWSER) || { $(GET_BROWSER); $(HAS_BROWSER); }; then $(PYTEST) $(ARGS); \
	elif [ -n "$$CI" ]; then echo "No browser starts, and CI leaves no test out."; exit 1; \
	else $(PYTEST) --ignore tests/page $(ARGS); status=$$?; \
	  echo "LEFT OUT: the tests in tests/page, as no browser starts here and none could be fetched."; \
	  echo "To run them, install Chromium. On Debian: sudo apt-get install chromium-headless-shell"; exit $$status; fi

# Schemathesis with all its phases on every route: over 10,000 calls.
test-schema: kernels
	$(BIN)/pytest --capture no tests/service/fuzzing.py

# These three fetch from PyPI or npm as they run.
test-clients: kernels
	$(BIN)/pytest tests/clients/check.py

test-install: kernels
	$(BIN)/pytest tests/install/check.py

# The page's tests in the Firefox on the PATH. Later Playwrights send it commands that it lacks.
FIREFOX_TESTS := any_changes hours keeping machines narrow plan routings whatif
test-firefox: kernels
	$(BIN)/uv pip install --quiet --python $(BIN)/python --target $(VENV)/bidi playwright==1.62.0
	TEST_BROWSER=firefox PYTHONPATH=$(abspath $(VENV))/bidi $(BIN)/pytest -m "not chromium_only" \
	  $(FIREFOX_TESTS:%=tests/page/test_%.py) $(ARGS)

# The tests, on the lowest version of each dependency that pyproject.toml allows.
LOWEST := $(VENV)/lowest
test-lowest: $(VENV)/.has-dev
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip compile pyproject.toml --quiet --resolution lowest-direct -o $(LOWEST)/lowest.txt
	$(BIN)/uv pip install --quiet --python $(LOWEST) -r $(LOWEST)/lowest.txt --editable '.[dev]'
	NUMBA_CACHE_DIR=$(abspath $(LOWEST))/kernels $(MAKE) -o $(VENV)/.has-dev test BIN=$(LOWEST)/bin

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

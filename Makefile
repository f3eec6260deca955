PYTHON ?= python3
BIN := .venv/bin
# The newest Python on the PATH for which every library has a build.
NEWEST_PYTHON ?= $(shell for name in python3.14 python3.13 python3.12 $(PYTHON); do $$name -c '' 2>/dev/null && echo $$name && break; done)

# A browser test often waits, so even two cores keep three workers busy.
# Without reordering, the long browser tests start first, and no worker is left alone with them at the end.
IN_PARALLEL := --numprocesses 3 --dist loadfile --no-loadscope-reorder

# The tests run side by side, so no library may take every core for itself.
quick test test-newest: export OMP_NUM_THREADS = 1

.PHONY: run quick test test-newest lint bench pins

run: .venv/with-base
	$(BIN)/somnoscope serve

quick: .venv/with-test
	SOMNOSCOPE_EFFORT=0.15 $(BIN)/pytest --numprocesses 2 --dist worksteal -m "not slow and not analysis"

# The tests start many processes, each of which would otherwise compile the source.
test: .venv/with-test
	$(BIN)/python -m compileall -q engine pages
	$(BIN)/pytest $(IN_PARALLEL)

# This ignores the pins, and takes the newest libraries that pyproject.toml allows.
test-newest: .venv/with-test
	$(BIN)/uv venv --quiet --clear --python $(NEWEST_PYTHON) .venv-newest
	$(BIN)/uv pip install --quiet --python .venv-newest --upgrade --compile-bytecode --editable '.[test]'
	.venv-newest/bin/python -m compileall -q engine pages
	.venv-newest/bin/pytest $(IN_PARALLEL)

lint: .venv/with-test node_modules/.package-lock.json
	node_modules/.bin/biome ci --error-on-warnings
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# ONLY names some of the benchmarks, as in: make bench ONLY="learning svm"
bench: .venv/with-bench
	$(BIN)/python -m benchmarks $(ONLY)

pins: .venv/with-test
	$(BIN)/uv pip compile pyproject.toml --quiet --upgrade --all-extras --universal --python-version 3.11 \
		--no-annotate --no-emit-package somnoscope --custom-compile-command "make pins" --output-file constraints.txt

# Only the linter of the JavaScript needs Node.
node_modules/.package-lock.json: package.json package-lock.json
	npm ci --silent --ignore-scripts --no-audit --no-fund

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/with-%: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.$(if $(filter base,$*),,[$*])'
	touch $@

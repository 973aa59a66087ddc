# Every target makes its own virtual environment in .venv on first use.
PYTHON ?= python3
BIN := .venv/bin
# Else each process that a test starts would parse all our source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow test-long lint wheel-check benchmark

demo: .venv/installed
	out=outputs/demo-$$(date +%Y%m%d-%H%M%S) && \
	$(BIN)/accesseq plan -m scorer=paper,learned out=$$out/plans && \
	$(BIN)/accesseq compare runs=$$out/plans detail=true out=$$out/comparison

test: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist worksteal -m "not slow and not long"

test-slow: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist worksteal -m "slow and not long"

test-long: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist worksteal -m long

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel-check:
	bash .ci/check-wheel $(PYTHON)

benchmark: .venv/installed-dev
	$(BIN)/python -m benchmarks.speed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -c constraints.txt -e .
	touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/pip install --quiet -c constraints.txt -e '.[dev]'
	touch $@

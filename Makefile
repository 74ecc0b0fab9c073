BIN := .venv/bin
SUPPORTED := 3.11 3.12 3.10

# The first Python that runs and is supported. Override it with: make PYTHON=/path/to/python
PYTHON ?= $(shell sh .ci/find-python $(SUPPORTED))

.PHONY: install demo test lint wheel-check release-check

install: .venv/installed

.venv/installed: pyproject.toml
	@test -n "$(PYTHON)" || { echo "gluonts-renewal needs Python 3.10, 3.11 or 3.12, and none was found. Install one, or name it: make PYTHON=/path/to/python" >&2; exit 1; }
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[all,dev]'
	@touch $@

demo: install
	$(BIN)/gluonts-renewal demo

# Two workers, each with one thread for its matrices.
test: install
	OMP_NUM_THREADS=1 $(BIN)/pytest --quiet --numprocesses 2 --dist loadfile

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

wheel-check: install
	sh .ci/check-install $(BIN)/python wheel

release-check: install
	for version in $(SUPPORTED); do for source in wheel git; do \
		sh .ci/check-install "$$(sh .ci/find-python $$version)" $$source || exit 1; \
	done; done

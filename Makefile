# Each target sets up the virtual environment that it needs. `make test PYTHON=python3.13`
# picks the interpreter for a new one.
PYTHON ?= python3
DEV := .venv/bin
INSTALL := -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

# Tests start hundreds of processes, and each would compile the source anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-long prove lint docs bench client-generator clean

demo: .venv-demo/installed
	@.venv-demo/bin/haulspot demo

test: .venv/installed
	$(DEV)/pytest --numprocesses 3 --dist worksteal

test-long: .venv/installed
	HYPOTHESIS_PROFILE=long $(DEV)/pytest --numprocesses 3 --timeout 0 -m hypothesis

prove: .venv/installed
	$(DEV)/python -m tests.checker $(PROVE)

lint: .venv/installed
	$(DEV)/ruff check .
	$(DEV)/ruff format --check .
	$(DEV)/mypy
	$(DEV)/lint-imports

docs: .venv/installed
	$(DEV)/python -m tests.docs.command_reference > docs/commands.md
	$(DEV)/python -m tests.docs.transcripts > docs/transcripts.md

bench: .venv/installed
	$(DEV)/python -m benchmarks $(BENCH)

client-generator: .venv-generator/installed

clean:
	rm -rf .venv .venv-demo .venv-generator

.venv-generator/installed: tests/api/http/generator-requirements.txt
	@echo "Installing into $(@D) ..."
	@$(PYTHON) -m venv $(@D)
	@$(@D)/bin/python -m pip install --quiet --disable-pip-version-check --requirement $<
	@touch $@

.venv/installed: EXTRAS := [dev]
%/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Haulspot needs Python 3.11 or later.")'
	@echo "Installing into $* ..."
	@$(PYTHON) -m venv $*
	@$*/bin/python $(INSTALL) --editable '.$(EXTRAS)'
	@touch $@

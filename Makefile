# Each target sets up .venv first, with the versions of requirements.lock.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode --constraint requirements.lock

.PHONY: plot test notebooks lint peers benchmarks lock

plot: .venv/.product
	$(BIN)/ramesu plot specs/a222.ram -o a222.png

test: .venv/.test
	$(BIN)/pytest -q -n auto --dist loadfile

notebooks: .venv/.test
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/pytest -q -n auto --nbmake notebooks

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

peers: .venv/.peers

# OPENPSA and GALILEO are folders of trees; the comparisons that need one are left out without it.
benchmarks: .venv/.peers .venv/.test
	$(BIN)/python -m benchmarks $(if $(OPENPSA),--openpsa "$(OPENPSA)") $(if $(GALILEO),--galileo "$(GALILEO)")

lock: $(BIN)/uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --all-extras --no-header --no-annotate \
		pyproject.toml -o requirements.lock

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check uv

.venv/.product: pyproject.toml requirements.lock | $(BIN)/uv
	$(INSTALL) --editable .
	touch $@

.venv/.test .venv/.lint .venv/.peers: .venv/.%: pyproject.toml requirements.lock | $(BIN)/uv
	$(INSTALL) --editable ".[$*]"
	touch $@

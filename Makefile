# Needs only Python 3.11+ and make. Everything is installed into .venv.
PYTHON ?= python3
BIN := .venv/bin
SOURCE := toolkit loaders cypher

# A strict editable install links the files one by one, so it is redone whenever their list changes.
INSTALL := $(BIN)/python -m pip install --quiet --config-settings editable_mode=strict --editable
STATE := $(shell (find $(SOURCE) -type f ! -name '*.pyc' | sort; cat pyproject.toml) | cksum | cut -d ' ' -f 1)
CORE := .venv/core-$(STATE)
EVERYTHING := .venv/everything-$(STATE)

.PHONY: demo install test test-fast lint benchmark docs

demo: $(CORE)
	$(BIN)/resilience demo
	@echo "For those commands, first run: . $(BIN)/activate"

install: $(CORE)

test: $(EVERYTHING)
	$(BIN)/pytest -n 2 --dist loadfile $(ARGS)

test-fast: $(EVERYTHING)
	$(BIN)/pytest -n 2 --dist worksteal --grids 4 --awkward 50 \
		-m "not (neo4j or chromium or faults or docs or real_data)" $(ARGS)

lint: $(EVERYTHING)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p resilience_graph
	$(BIN)/lint-imports --no-cache --no-logo

benchmark: $(EVERYTHING)
	$(BIN)/python -m benchmarks $(ARGS)

docs: $(EVERYTHING)
	$(BIN)/python -m tools.write_queries
	$(BIN)/python -m tools.command_reference
	$(BIN)/python -m tools.api_reference
	$(BIN)/zensical build --strict --clean
	@echo "The manual is in build/manual/index.html"

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info < (3, 11) and sys.exit("Python 3.11+ is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

$(CORE): | $(BIN)/python
	@echo "Installing into .venv. The first time takes a minute or two."
	$(INSTALL) .
	@rm -f .venv/core-* && touch $@

$(EVERYTHING): | $(BIN)/python
	$(INSTALL) '.[all,dev]'
	@rm -f .venv/core-* .venv/everything-* && touch $@ $(CORE)

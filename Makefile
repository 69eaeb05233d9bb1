PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
ENGINE := $(wildcard pricing/*.cpp pricing/*.hpp) pricing/CMakeLists.txt

.PHONY: demo test lint

demo: $(VENV)/installed
	$(BIN)/bnp solve instances/picker-80.json --output $(VENV)/demo.json
	$(BIN)/bnp check instances/picker-80.json $(VENV)/demo.json
	@grep -q '"status": "optimal"' $(VENV)/demo.json

test: $(VENV)/developer
	$(BIN)/pytest

lint: $(VENV)/developer
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The install is editable, so only a change to the engine or to the dependencies repeats it.
$(VENV)/installed: pyproject.toml $(ENGINE)
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/developer: pyproject.toml $(ENGINE)
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $(VENV)/installed $@

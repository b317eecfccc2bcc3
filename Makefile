PYTHON ?= python3
BIN = .venv/bin
READY = .venv/.installed
OLDEST = .venv/oldest
LIBRARIES = .venv/libraries

.PHONY: demo test test-oldest test-libraries lint docs leaderboard leaderboard-quick

demo: $(READY)
	$(BIN)/python scripts/demo.py

test: $(READY)
	$(BIN)/pytest -q -n 2 --dist loadfile

# The tests, with every library at its lower bound. It needs Python 3.11, and that torch takes 5 GB.
test-oldest:
	$(PYTHON) -m venv --clear $(OLDEST)
	$(OLDEST)/bin/pip install --quiet uv
	$(OLDEST)/bin/uv pip install --quiet --python $(OLDEST) --resolution lowest-direct -e '.[agents,cluster,pettingzoo,sdp]'
	$(OLDEST)/bin/uv pip install --quiet --python $(OLDEST) hypothesis pytest
	NUMBA_CACHE_DIR=$(CURDIR)/$(OLDEST)/kernels $(OLDEST)/bin/pytest -q

# The recipes of docs/libraries.md, with the releases that it names.
test-libraries: $(LIBRARIES)/.installed
	$(LIBRARIES)/bin/pytest -q -rP --disable-warnings --show-capture=stdout tests/libraries/recipes.py

$(LIBRARIES)/.installed: pyproject.toml constraints.txt tests/libraries/requirements.txt
	$(PYTHON) -m venv $(LIBRARIES)
	$(LIBRARIES)/bin/pip install --quiet -c constraints.txt -e '.[agents]' -r tests/libraries/requirements.txt
	touch $@

docs: $(READY)
	$(BIN)/pip install --quiet -c constraints.txt -e '.[docs]'
	$(BIN)/python -m scripts.manual.build_site

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Both resume after an interruption. The quick form leaves the manual alone.
leaderboard: $(READY)
	$(BIN)/python -m scripts.suites.rows
	$(BIN)/python scripts/leaderboard.py

leaderboard-quick: $(READY)
	$(BIN)/tpa benchmark --suite tpa-v3 --workers 2 --quick

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -c constraints.txt -e '.[agents,cluster,dev]'
	$(BIN)/python -m compileall -q tpa_env baselines agents
	touch $@

PYTHON ?= python3
BIN = .venv/bin
READY = .venv/.kernels

.PHONY: demo test lint leaderboard

demo: $(READY)
	$(BIN)/python scripts/demo.py

test: $(READY)
	$(BIN)/pytest -q -n 2 --dist loadfile

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

leaderboard: $(READY)
	$(BIN)/tpa benchmark --suite tpa-v1 --workers 2 --out results/tpa-v1
	cp results/tpa-v1/leaderboard.md docs/leaderboard.md

.venv/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -c constraints.txt -e '.[agents,cluster,dev]'
	touch $@

# Numba does not notice when a kernel that it inlined from another file changes.
$(READY): .venv/.installed $(shell grep -rl --include='*.py' -e '^@kernel' -e '^@intrinsic' tpa_env baselines agents)
	find tpa_env baselines agents -name '*.nb[ic]' -delete
	touch $@

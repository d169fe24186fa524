PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
ONLY ?= not level and not browser

.PHONY: demo test lab lint docs

demo: $(VENV)/.base  ## compare a simulated cohort, and write netspectest-demo/report.html
	$(BIN)/netspectest demo

test: $(VENV)/.dev  ## NETSPECTEST_DATA adds the tests on real data, and ONLY= the slow ones
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 \
		$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal -m "$(ONLY)" $(ARGS)

lab: $(VENV)/.lab
	$(BIN)/jupyter lab --notebook-dir=. notebooks/01-quick-start.ipynb

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.docs  ## build the manual, and fail on any warning; open build/manual/index.html
	rm -rf docs/api
	$(BIN)/python -m sphinx --fail-on-warning --fresh-env --quiet --conf-dir docs \
		--doctree-dir build/doctrees . build/manual

$(VENV)/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "netspectest needs Python 3.11 or later: try make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet -e .
	touch $@

$(VENV)/.lab $(VENV)/.docs $(VENV)/.dev: $(VENV)/.%: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet -e '.[$*]'
	touch $@ $(VENV)/.base $(if $(filter dev,$*),$(VENV)/.lab $(VENV)/.docs)

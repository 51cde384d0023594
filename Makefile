PYTHON ?= python3
VENV ?= .venv
OLDEST ?= .venv-oldest
BIN = $(VENV)/bin
PIP = -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
PYTEST = OMP_NUM_THREADS=1 $(BIN)/python -m pytest --quiet --numprocesses 2 --dist loadgroup

.PHONY: demo test test-slow test-oldest lint docs guides bench gpu install install-oldest

install: $(VENV)/.installed

# torch goes first, so that no other package can draw in another version of it.
$(VENV)/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python $(PIP) torch
	$(BIN)/python $(PIP) --editable .
	touch $@

$(VENV)/.dev: $(VENV)/.installed
	$(BIN)/python $(PIP) --editable '.[dev]'
	touch $@

demo: install
	run=runs/demo/$$(date +%Y%m%d-%H%M%S) && \
	$(BIN)/zoo fit --config configs/demo.yaml --run_dir $$run && \
	$(BIN)/zoo fit --config configs/ets_co2.yaml --run_dir $$run-ets > /dev/null && \
	$(BIN)/zoo test --ckpt_path $$run-ets/best.ckpt && \
	$(BIN)/zoo test --ckpt_path $$run/best.ckpt && \
	$(BIN)/zoo predict --ckpt_path $$run/best.ckpt --output $$run/forecast.csv --plot $$run/forecast.png

test: $(VENV)/.dev
	$(PYTEST) -m 'not slow'

test-slow: $(VENV)/.dev
	$(PYTEST) -m slow

# Each `name>=version` in pyproject.toml becomes `name==version`.
install-oldest:
	$(PYTHON) -m venv $(OLDEST)
	sed -nE 's/^(\w+ = \[| +)"/"/p' pyproject.toml | grep -oE '[a-z-]+(\[[a-z]+\])?>=[0-9.]+' \
		| sed -E 's/(\[.*\])?>=/==/' > $(OLDEST)/oldest.txt
	$(OLDEST)/bin/python -m pip install --quiet --no-compile --constraint $(OLDEST)/oldest.txt \
		--editable '.[dev]'

test-oldest: BIN = $(OLDEST)/bin
test-oldest: install-oldest
	$(PYTEST) -m 'not slow'

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The site goes to site/. A broken link or anchor fails the build.
docs: $(VENV)/.dev
	$(BIN)/mkdocs build

# On a CPU, rehearse it with `make gpu PARTS="--device cpu"`.
gpu: install
	$(BIN)/python benchmarks/gpu.py $(PARTS)

guides: install
	$(BIN)/python tools/refresh_guides.py

.venv-peers/.installed: benchmarks/peers.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet $$(grep '^torch==' constraints.txt)
	.venv-peers/bin/python -m pip install --quiet --requirement benchmarks/peers.txt
	touch $@

bench: install .venv-peers/.installed
	$(BIN)/python benchmarks/run.py $(PARTS) --peers .venv-peers/bin/python

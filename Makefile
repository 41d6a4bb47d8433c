PYTHON ?= python3
BIN := .venv/bin

# Packages are compiled on first import. Without that cache, every process would compile them again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint bench picture clean

demo: .venv/.has-product
	@mkdir -p build
	$(BIN)/bnlc samples/greenhouse.bif -e Leaves=wilted -e Alarm=ringing -o build/greenhouse.bnl
	$(BIN)/bnlc check build/greenhouse.bnl
	$(BIN)/bnlc analyze build/greenhouse.bnl --query 'Vent = stuck'

# The test processes already fill the cores.
test: .venv/.has-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto

lint: .venv/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Times a real installation: an editable one starts more slowly.
bench:
	rm -rf build/lib
	$(PYTHON) -m venv build/bench
	build/bench/bin/pip install --quiet '.[bench]'
	build/bench/bin/python benchmarks/$(or $(NAME),analyze).py $(ARGS)

# The README's picture.
picture: .venv/.has-product
	@mkdir -p build
	$(BIN)/bnlc explain samples/servers.bif -e WetFloor=yes -e Reboot=yes -e DiskLost=yes -o build/report.html
	chromium --headless --hide-scrollbars --disable-background-networking $(CHROMIUM_FLAGS) \
	  --user-data-dir=build/profile --window-size=1120,512 --screenshot=docs/report.png build/report.html

clean:
	rm -rf .venv build dist *.egg-info

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.has-product: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --editable .
	@touch $@

.venv/.has-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --editable '.[dev]'
	@touch $@

PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
STUBS ?= services

.PHONY: install demo test test-system test-slow test-browser deploy-check install-check model mutants put-back image lint format protos bench clean

install: $(INSTALLED)

$(INSTALLED): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(None if sys.version_info >= (3, 11) else "ROBB needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[crs,dev,load,osm,plot]'
	$(BIN)/python -m compileall -q services
	@touch $@

demo: install
	$(BIN)/robb demo

# The system tests run on a scaled clock, so they do not share the cores with the simulations.
test: install
	$(BIN)/pytest -n auto -m "not (system or slow or browser or deploy)"
	$(BIN)/pytest -n 2 --dist loadfile -m "system and not slow"

test-system: install
	$(BIN)/pytest -n 2 --dist loadfile -m system

test-slow: install
	$(BIN)/pytest -n auto -m "slow and not system"

test-browser: install
	$(BIN)/pytest -m browser

# The pods get a network of their own, with no way out. The slowest tests go first.
deploy-check: install
	$(BIN)/uv pip install --quiet --python $(BIN)/python --requirement tests/deploy/requirements.txt
	$(BIN)/buf lint protos
	unshare --map-root-user --net $(BIN)/pytest -n 4 --dist loadgroup -m deploy \
		$$(ls -r tests/deploy/test_*.py)

install-check: install
	tests/install_check.sh

model:
	verification/check_model.sh

# Options go in ARGS, such as ARGS="--jobs 2".
mutants: install
	$(BIN)/python -m verification.mutants $(ARGS)

put-back: install
	$(BIN)/python -m verification.put_back $(ARGS)

image:
	deploy/build-image.sh

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/buf lint protos

format: install
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

protos: install
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/python -m grpc_tools.protoc -Iprotos \
		--python_out=$(STUBS) --mypy_out=quiet:$(STUBS) protos/robb/v1/*.proto
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/python -m grpc_tools.protoc -Iprotos \
		--grpc_python_out=$(STUBS) --mypy_grpc_out=quiet:$(STUBS) \
		$$(grep -l '^service ' protos/robb/v1/*.proto)

bench: install
	$(BIN)/python load/sim_speed.py
	$(BIN)/python load/takeover.py
	$(BIN)/python load/watch_cost.py
	$(BIN)/robb load --profile load/profiles/centre.yaml

clean:
	rm -rf .venv .mypy_cache .pytest_cache .ruff_cache .hypothesis .import_linter_cache

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
# Python sources are installed in place. Only these need a new build.
BUILD_INPUTS := pyproject.toml constraints.txt $(wildcard wheel/* src/*/package.xml src/emg_msgs/*/*)

# A ROS environment that is already active would leak its libraries into the new one.
unexport LD_LIBRARY_PATH PYTHONPATH AMENT_PREFIX_PATH _ROS_WHEELS_BOOTSTRAP_COMPLETE

.PHONY: demo setup test lint bench reference clean

demo: setup
	$(BIN)/emg demo

setup: $(VENV)/.installed

test: setup
	$(BIN)/pytest $(ARGS)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

bench: setup
	$(BIN)/python -m benchmarks $(ARGS)

reference: setup
	$(BIN)/python -P tests/support/reference.py

clean:
	rm -rf $(VENV)

$(VENV)/.installed: $(BUILD_INPUTS)
	@sh wheel/prerequisites.sh $(PYTHON)
	@echo "Installing into $(VENV). The first time takes a few minutes."
	@test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	@$(BIN)/python -c "import tomllib; print(*tomllib.load(open('pyproject.toml', 'rb'))['build-system']['requires'], sep='\n')" > $(VENV)/build-requirements.txt
	@$(PIP) -r $(VENV)/build-requirements.txt
	@PATH="$(abspath $(BIN)):$$PATH" $(PIP) --no-build-isolation -C build-dir=$(VENV)/build -e '.[dev]'
	@touch $@

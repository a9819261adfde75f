# `make` sets everything up and runs the pipeline. See docs/development.md for the other targets.

PYTHON ?= python3
VENV := .venv
export PATH := $(CURDIR)/$(VENV)/bin:$(PATH)
BIN := $(VENV)/bin

.PHONY: repro setup test test-install test-corpora lint bench bench-scale bench-transcribe packaged-model packaged-notes lock

repro: setup
	$(BIN)/dvc repro

setup: $(VENV)/installed
	@sh scripts/system-packages.sh

$(VENV)/installed: requirements.lock pyproject.toml
	@$(PYTHON) scripts/check_platform.py
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --requirement requirements.lock
	$(BIN)/pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@

# One thread for each of the two workers, whose libraries would otherwise fight over the cores.
test: setup
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadgroup

test-install: setup
	$(BIN)/pytest -m install

test-corpora: setup
	$(BIN)/pytest --numprocesses auto --dist worksteal -m corpora

lint: $(VENV)/installed
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: setup
	@sh scripts/system-packages.sh fluidsynth
	$(BIN)/python -m benchmarks

bench-scale: setup
	$(BIN)/python -m benchmarks.scale

bench-transcribe: setup
	@sh scripts/system-packages.sh soundfonts
	$(BIN)/python -m benchmarks.transcribe

# Trains the model for ensembles on open scores, and puts it in kernscribe/packaged. The one that
# comes with kernscribe is more accurate on hymns, and was trained with CORPUS=ensembles.
CORPUS = open_ensembles
packaged-model: setup
	@sh scripts/system-packages.sh soundfonts
	$(BIN)/dvc exp run -S corpus=$(CORPUS) -S train.threads=1 -S export.weights=int8 \
		-S fragment.splits.validation=0.06 -S fragment.splits.test=0.06
	$(BIN)/python -m model.package

# The same for the note model. It fetches about 1 GB of scores, samples and rooms with git.
packaged-notes: setup
	@sh scripts/system-packages.sh soundfonts espeak-ng
	$(BIN)/dvc exp run -S corpus=open -S system=notes -S train.threads=1 \
		-S synthesize.sample_rate=16000 \
		-S fragment.splits.validation=0.04 -S fragment.splits.test=0.04
	$(BIN)/python -m model.package

# Resolves pyproject.toml afresh, in an environment of its own.
lock:
	PYTHON=$(PYTHON) sh scripts/lock.sh

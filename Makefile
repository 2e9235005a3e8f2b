# Every target sets up what it needs in .venv. It takes Python 3.11 or newer and a C compiler.

PYTHON ?= python3
BIN = .venv/bin
COMPILED = $(wildcard csrc/core/* csrc/host/* pec_edge/*.pyx pec_edge/*/*.pyx)
C_FILES = $(shell find csrc tests benchmarks -name '*.[ch]')
WARNINGS = -std=c99 -pedantic -Wall -Wextra -Wconversion -Werror

# The tests run one process a core, so more threads would only get in each other's way.
ONE_THREAD = OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
PYTEST = $(ONE_THREAD) $(BIN)/pytest -n auto --dist loadfile --no-loadscope-reorder

demo: .venv/product
	$(BIN)/pec-edge demo --out demo

test: .venv/dev
	$(PYTEST) -m "not slow"

test-slow: .venv/dev
	$(PYTEST) -m slow

test-all: test test-slow

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lint-c:
	clang-format --dry-run --Werror $(C_FILES)
	cppcheck --quiet --error-exitcode=1 --inline-suppr --std=c99 \
		--enable=warning,style,performance,portability -Icsrc/core -Icsrc/device csrc
	for file in csrc/core/*.c csrc/host/*.c; do \
		$(CC) $(WARNINGS) -O2 -Icsrc/core -c $$file -o /dev/null || exit 1; done

test-install: .venv/dev
	bash tests/install.sh $(BIN)/python

docs: .venv/dev
	$(BIN)/mkdocs build
	@echo "The site is in build/site. To read it with search: $(BIN)/mkdocs serve"

bench: .venv/bench
	$(BIN)/python -m benchmarks.speed

clean:
	rm -rf .venv build dist demo *.egg-info
	find pec_edge -name '*.so' -delete

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/product: pyproject.toml setup.py $(COMPILED) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/dev .venv/bench: .venv/%: pyproject.toml setup.py $(COMPILED) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch .venv/product $@

.PHONY: demo test test-slow test-all lint lint-c test-install docs bench clean

PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
CORE := .venv/.core
C_FILES := $(wildcard edge_ecg/core/c/*.[ch] edge_ecg/core/host/*.[ch])
C_WARNINGS := -std=c99 -pedantic -Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes -Werror

.PHONY: setup demo test lint bench

setup: $(CORE)

$(READY): pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -c constraints.txt -e '.[emulation,litert,monitor,training,dask,dev]'
	touch $@

$(CORE): $(READY) $(C_FILES) edge_ecg/core/build.py
	$(BIN)/python edge_ecg/core/build.py
	touch $@

demo: setup
	$(BIN)/edge-ecg demo

test: setup
	$(BIN)/pytest -n 2

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	for file in $(filter %.c,$(C_FILES)); do \
	    $(CC) $(C_WARNINGS) -O2 -Iedge_ecg/core/c -c $$file -o /dev/null || exit 1; \
	done

bench: setup
	$(BIN)/python -m benchmarks

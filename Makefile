PYTHON ?= python3
BIN := .venv/bin
FOR_DEMO := .venv/.demo
READY := .venv/.ready
CORE := .venv/.core
EXTRAS := emulation,formats,litert,monitor,training,dask,dev
C_FILES := $(wildcard edge_ecg/core/c/*.[ch] edge_ecg/core/host/*.[ch])
C_WARNINGS := -std=c99 -pedantic -Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes -Werror

# Installs the package with these extras, which also compiles the core.
define install
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	rm -f edge_ecg/*/_native*.so
	$(BIN)/python -m pip install --quiet -c constraints.txt 'setuptools>=77' -e '.[$(1)]'
	touch $(CORE)
endef

.PHONY: setup demo test lint models results bench

setup: $(READY)
	@$(MAKE) --silent $(CORE)

$(FOR_DEMO): pyproject.toml constraints.txt
	$(call install,emulation)
	touch $@

$(READY): pyproject.toml constraints.txt
	$(call install,$(EXTRAS))
	touch $@ $(FOR_DEMO)

$(CORE): $(C_FILES) edge_ecg/core/build.py
	$(BIN)/python edge_ecg/core/build.py
	touch $@

demo: $(FOR_DEMO)
	@$(MAKE) --silent $(CORE)
	$(BIN)/edge-ecg demo

test: setup
	$(BIN)/pytest -n 2 --dist worksteal

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	for file in $(filter %.c,$(C_FILES)); do \
	    $(CC) $(C_WARNINGS) -O2 -Iedge_ecg/core/c -c $$file -o /dev/null || exit 1; \
	done

models: setup
	$(BIN)/python -m training.models
	$(BIN)/python -m training.sweep.steps --store --plot docs/images/front.png

results: setup
	$(BIN)/python -m benchmarks --write

bench: setup
	$(BIN)/python -m benchmarks

# Every target makes what it needs, in .venv. Choose the interpreter with `make PYTHON=python3.12`.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check install --quiet
KERNEL := setup.py $(wildcard csrc/*) $(shell find fastmaint -name '*.pyx' -o -name '*.pxd')
# The tests fill every core by themselves, and BLAS threads would only wait for each other.
export OPENBLAS_NUM_THREADS := 1
# Many of them start Python, which should not compile the package anew each time.
unexport PYTHONDONTWRITEBYTECODE
PYTEST := -m pytest --numprocesses=auto --maxprocesses=4 -p no:benchmark
SANITIZERS := -fsanitize=address,undefined -fno-sanitize-recover=undefined

.PHONY: run test slow browser lint sanitize properties packages platforms bench papers build clean

run: build
	@$(BIN)/fastmaint optimize examples/bearing.toml

test: build .venv/has-test
	$(BIN)/python $(PYTEST)

# The few tests that take ten seconds or more. The other targets leave them out.
slow: build .venv/has-test
	$(BIN)/python $(PYTEST) -m slow

# The live page and the printed report, in Chromium.
browser: build .venv/has-test .venv/has-browser
	$(BIN)/python $(PYTEST) -m browser

lint: .venv/has-test .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@echo cython-lint && PATH="$(CURDIR)/$(BIN):$$PATH" cython-lint $(filter %.pyx %.pxd,$(KERNEL))
	$(BIN)/mypy
	$(BIN)/mypy tests/typed_script.py
	$(BIN)/lint-imports --no-cache
	sh tools/check_c.sh

# The tests again, on a copy built with AddressSanitizer, UBSan and Cython's bounds checks.
sanitize: build .venv/has-test
	rm -rf build/sanitize && mkdir -p build/sanitize
	cp -R setup.py pyproject.toml README.md LICENSE csrc fastmaint tests tools docs examples build/sanitize
	find build/sanitize -name '*.so' -delete
	cd build/sanitize && FASTMAINT_CHECKED=1 CC=gcc CFLAGS="$(SANITIZERS)" LDFLAGS="$(SANITIZERS)" \
		../../$(BIN)/python setup.py --quiet build_ext --inplace
	cd build/sanitize && FASTMAINT_CHECKED=1 PYTHONPATH="$$PWD" PYTHONMALLOC=malloc \
		ASAN_OPTIONS=detect_leaks=0 \
		LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so.6)" \
		../../$(BIN)/python $(PYTEST) --capture=sys

# The property tests at length, on fresh draws.
properties: build .venv/has-test
	$(BIN)/python $(PYTEST) -m hypothesis --hypothesis-profile=long

packages: .venv/has-lint
	sh tools/check_packages.sh

# Windows under Wine, ARM under qemu, and Python 3.14. Choose some with PLATFORMS=windows.
platforms: build
	tools/platforms.sh $(PLATFORMS)

bench: build .venv/has-bench
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest bench \
		--benchmark-columns=min,median,rounds --benchmark-max-time=0.3

papers: build .venv/has-test
	@$(BIN)/python tools/papers.py

build: .venv/built

.venv/has-basics: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit("fastmaint needs Python 3.11 or later" if sys.version_info < (3, 11) else 0)'
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python tools/requirements.py > $@.txt && $(PIP) -r $@.txt
	@touch $@

.venv/has-%: .venv/has-basics
	$(BIN)/python tools/requirements.py $* > $@.txt && $(PIP) -r $@.txt
	@touch $@

.venv/built: .venv/has-basics $(KERNEL)
	@echo "Compiling the kernel, which takes about a minute the first time."
	if test -x $(BIN)/fastmaint; then $(BIN)/python setup.py --quiet build_ext --inplace; \
	else $(PIP) --no-build-isolation --no-deps --editable .; fi
	@touch $@

clean:
	rm -rf .venv build dist *.egg-info
	find fastmaint -name '*.so' -delete

# A thin front for the CMake presets. Each target first installs the Debian packages it lacks.

PRESET ?= release
DATA ?= data
THREADS ?= 1
SECONDS ?= 600
PMQS := build/$(PRESET)/bin/pmqs
JOBS := $(shell getconf _NPROCESSORS_ONLN)
WITH_PYTHON := -DPMQS_PYTHON=ON -DPython_EXECUTABLE="$(CURDIR)/build/python-venv/bin/python"
STAGE := build/$(PRESET)/site-packages
SOURCES = $(shell find core sdk plugins apps tests -name '*.[ch]pp' -o -name '*.[ch]')

.PHONY: build demo test test-python test-wheel wheel release python-package sanitize package paper bench fuzz docs lint format clean

build:
	@.ci/install-packages build
	@.ci/install-packages mpi || echo "Going on without MPI"
	cmake --preset $(PRESET)
	cmake --build --preset $(PRESET) --parallel $(JOBS) --target product

DEMO_PLUGINS := classifier feedforward pmqsopt zero lbfgs exact free dual_newton active_set objective violation kkt

demo:
	@.ci/install-packages build
	@[ -x $(PMQS) ] || echo "The first build takes about $$((1 + 4 / $(JOBS))) minutes on your $(JOBS) cores."
	cmake --preset $(PRESET)
	cmake --build --preset $(PRESET) --parallel $(JOBS) --target pmqs $(DEMO_PLUGINS:=_plugin)
	$(PMQS) run docs/examples/loans.json --out out/demo --force
	@echo "Open out/demo/report.html in a browser."

test: demo build
	@.ci/install-packages mpi images test package
	cmake --build --preset $(PRESET) --parallel $(JOBS)
	ctest --preset $(PRESET) --parallel $(JOBS)
	$(MAKE) test-python test-wheel

# With TORCH=1 the tests of pmqs.torch run too.
test-python: python-package $(if $(TORCH),build/python-venv/torch-installed)
	cmake --build --preset $(PRESET) --parallel $(JOBS) --target conic_plugin conic_scorer_plugin
	PYTHONPATH="$(CURDIR)/$(STAGE)" build/python-venv/bin/python -m pytest

# Lays the package out as a wheel does, from the build that is there.
python-package: build/python-venv/installed
	@.ci/install-packages build
	cmake --preset $(PRESET) $(WITH_PYTHON)
	cmake --build --preset $(PRESET) --parallel $(JOBS) --target product pmqs_python
	rm -rf $(STAGE)
	for part in Unspecified python; do \
	  cmake --install build/$(PRESET) --component $$part --prefix $(STAGE)/pmqs >/dev/null || exit; \
	done

# With the compiler and the flags of `make build`, so that ccache has the objects.
wheel: build/wheel-venv/installed
	@.ci/install-packages build
	rm -rf build/wheel-raw build/packages/*.whl
	CXX="$${CXX:-c++}" build/wheel-venv/bin/pip wheel --no-deps --wheel-dir build/wheel-raw \
	  --config-settings build-dir=build/wheel \
	  --config-settings cmake.define.PMQS_WARNINGS_AS_ERRORS=$(or $(CI),OFF) .
	PATH="$(CURDIR)/build/wheel-venv/bin:$$PATH" \
	  auditwheel repair --wheel-dir build/packages build/wheel-raw/*.whl

# The wheel that a release ships, and its tests.
release: build/wheel-venv/installed build/python-venv/installed
	@.ci/install-packages build
	.ci/manylinux-wheel
	MANYLINUX=$(CURDIR)/build/manylinux build/python-venv/bin/python -m pytest tests/wheel

test-wheel: wheel build/python-venv/installed
	build/python-venv/bin/python -m pytest tests/wheel

sanitize:
	@.ci/install-packages build mpi test sanitize
	.ci/sanitize

package:
	@.ci/install-packages build package
	cmake --preset $(PRESET)
	cmake --build --preset $(PRESET) --parallel $(JOBS) --target product
	cpack --config build/$(PRESET)/CPackConfig.cmake -B build/packages

paper:
	@.ci/install-packages build
	cmake --preset $(PRESET)
	cmake --build --preset $(PRESET) --parallel $(JOBS) --target product
	@docs/examples/paper/run $(PMQS) "$(DATA)" out/paper

# Unlike `make paper`, this reads real data only if DATA is given.
bench: build/bench-venv/installed python-package
	@.ci/install-packages build images bench
	cmake --build --preset $(PRESET) --parallel $(JOBS) --target bare_loops pass_cost autodiff_cost
	PYTHONPATH="tests:$(STAGE)" build/bench-venv/bin/python -m bench --pmqs $(PMQS) \
	  --bare-loops build/$(PRESET)/tests/bench/bare_loops --threads $(THREADS) \
	  $(if $(filter-out file,$(origin DATA)),--data "$(DATA)") $(if $(ONLY),--only "$(ONLY)")

fuzz:
	@.ci/install-packages build fuzz
	tests/fuzz/run $(SECONDS) $(ONLY)

docs:
	@.ci/install-packages build
	cmake --preset $(PRESET)
	cmake --build --preset $(PRESET) --parallel $(JOBS) --target product
	PMQS_PLUGIN_PATH= $(PMQS) plugins --markdown >docs/reference.md
	PMQS_PLUGIN_PATH= $(PMQS) plugins --schema >docs/run.schema.json

lint: build/lint-venv/installed build/python-venv/installed
	@.ci/install-packages build mpi lint
	cmake --preset lint $(WITH_PYTHON)
	.ci/lint

format: build/lint-venv/installed
	@.ci/install-packages lint
	clang-format-19 -i $(SOURCES)
	build/lint-venv/bin/ruff check --select I --fix
	build/lint-venv/bin/ruff format

build/bench-venv/installed: tests/bench/requirements.txt
build/lint-venv/installed: .ci/lint-requirements.txt
build/python-venv/installed: tests/python/requirements.txt
build/wheel-venv/installed: .ci/wheel-requirements.txt
$(patsubst %,build/%-venv/installed,bench lint python wheel):
	@.ci/install-packages python
	python3 -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --no-compile --requirement $^
	@touch $@

build/python-venv/torch-installed: tests/python/requirements-torch.txt build/python-venv/installed
	$(@D)/bin/python -m pip install --quiet --no-compile --no-cache-dir --requirement $<
	$(@D)/bin/python -c "import torch"
	@touch $@

clean:
	rm -rf build out

# A thin front for the CMake presets. Each target first installs the Debian packages it lacks.

PRESET ?= release
DATA ?= data
PMQS := build/$(PRESET)/bin/pmqs
JOBS := $(shell getconf _NPROCESSORS_ONLN)
SOURCES = $(shell find core sdk plugins apps tests -name '*.[ch]pp' -o -name '*.[ch]')

.PHONY: build demo test paper lint format clean

build:
	@.ci/install-packages build
	cmake --preset $(PRESET)
	cmake --build --preset $(PRESET) --parallel $(JOBS)

demo:
	@.ci/install-packages build demo
	cmake --preset $(PRESET)
	cmake --build --preset $(PRESET) --parallel $(JOBS) --target product
	$(PMQS) run docs/examples/fashion_mnist.json --out out/demo

test: demo build
	@.ci/install-packages test
	ctest --preset $(PRESET) --parallel $(JOBS)

paper:
	@.ci/install-packages build
	cmake --preset $(PRESET)
	cmake --build --preset $(PRESET) --parallel $(JOBS) --target product
	@docs/examples/paper/run $(PMQS) "$(DATA)" out/paper

lint:
	@.ci/install-packages build lint
	cmake --preset $(PRESET)
	.ci/lint build/$(PRESET)

format:
	@.ci/install-packages lint
	clang-format-19 -i $(SOURCES)

clean:
	rm -rf build out

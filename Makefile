# Every target installs the system packages that it lacks.

# The demo's input is a simulated night for lowlightenhance, and a photo for any other filter.
ifdef INPUT
FILTER ?= qlfsmooth
endif
FILTER ?= lowlightenhance
ifeq ($(filter lowlightenhance,$(FILTER)),)
INPUT ?= assets/coffee.jpg
endif
CARGO_TARGET_DIR ?= target
export INPUT DATA PREFIX DESTDIR

OUT = $(CARGO_TARGET_DIR)
PLUGIN = $(OUT)/release/libgstedgeaware.so
# The shell decides, as the library may only just have been installed.
LOCKED = --locked $$(pkg-config --exists gstreamer-analytics-1.0 2>/dev/null && echo --features analytics)
CARGO = $(LOCKED) --release

.PHONY: build demo test lint install uninstall deb bench quality tune gallery memcheck test-arm64 test-debian13

build:
	@scripts/packages build
	cargo build $(CARGO)

demo:
	@scripts/packages run
	cargo build $(CARGO)
	@PATH="$$(cd "$(OUT)" && pwd)/release:$$PATH" scripts/demo "$$INPUT" "$(OUT)/demo" $(FILTER)

test:
	@scripts/packages run test faces deb
	cargo test $(CARGO)

lint:
	@scripts/packages lint
	cargo fmt --check
	cargo clippy $(LOCKED) --all-targets -- -D warnings
	shellcheck .ci/run pipelines/*.sh $(filter-out %.awk,$(wildcard scripts/*))
	python3 -m venv "$(OUT)/lint"
	"$(OUT)/lint/bin/pip" install -q --disable-pip-version-check ruff mypy numpy
	"$(OUT)/lint/bin/ruff" check --no-cache --line-length 100 --select E,F,I,ANN benches examples
	"$(OUT)/lint/bin/ruff" format --no-cache --line-length 100 --check benches examples
	"$(OUT)/lint/bin/mypy" --cache-dir "$(OUT)/lint/cache" --strict --ignore-missing-imports benches examples

# Under sudo, cargo is often not on the PATH: what `make` has built is then installed as it is.
install:
	@if command -v cargo >/dev/null || [ ! -f "$(PLUGIN)" ] || [ ! -f "$(OUT)/release/edgeaware" ]; then $(MAKE) --no-print-directory build; fi
	@scripts/install install "$(PLUGIN)"

uninstall:
	@scripts/install uninstall "$(PLUGIN)"

deb: build
	@scripts/packages deb
	@scripts/deb "$(PLUGIN)" "$(OUT)"

bench: build
	@scripts/packages run peers
	@python3 -m venv "$(OUT)/peers"
	@"$(OUT)/peers/bin/pip" install -q --disable-pip-version-check opencv-contrib-python-headless polanalyser matplotlib halide \
	    'ipp==2026.1.0; platform_machine == "x86_64"'
	@# IPP looks for its libraries under names that the package leaves out.
	@find "$(OUT)/peers/lib" -maxdepth 1 -name 'libipp*.so.12' -exec ln -f {} {}.1 \;
	@PATH="$$(cd "$(OUT)" && pwd)/peers/bin:$$PATH" cargo bench -q $(LOCKED) --bench speed -- $(ONLY)

quality:
	@scripts/packages run peers
	@cargo run -q $(CARGO) --example quality -- "$$DATA" $(ONLY)

tune:
	@scripts/packages run
	@cargo run -q $(CARGO) --example tune -- "$$DATA" $(TRIALS) $(ONLY)

gallery:
	@scripts/packages run faces
	cargo run $(CARGO) --example gallery -- docs/gallery

# Leaves out the checks that start other processes, and the heaviest one. Valgrind runs out of room
# if it translates the denoiser's long runs of vector instructions whole.
memcheck:
	@scripts/packages run memcheck
	G_SLICE=always-malloc cargo test $(CARGO) --test conformance \
	    --config "target.'cfg(all())'.runner = 'valgrind -q --error-exitcode=1 --leak-check=full \
	    --show-leak-kinds=definite --errors-for-leak-kinds=definite --fair-sched=yes --vex-guest-max-insns=25 \
	    --suppressions=tests/conformance/valgrind.supp'" -- --skip isolated --skip sixteen $(ONLY)

test-arm64:
	@scripts/packages build
	scripts/test-arm64 "$(OUT)/arm64"

test-debian13:
	@scripts/packages debian13
	scripts/test-debian13 "$(OUT)/debian13"

# `make test-asan`: the library's own code under AddressSanitizer, without the checks of a debug build.
# The Rust tests bring rustc's run-time library, and the C clients that of the C compiler.

# With a target named, build scripts and macros are left uninstrumented.
ASAN_TARGET = $(shell rustc --print host-tuple)
ASAN_LIB = $(dir $(LIB))$(ASAN_TARGET)/asan
ASAN_CARGO = RUSTC_BOOTSTRAP=1 RUSTFLAGS=-Zsanitizer=address $(CARGO)
# PoCL replaces a thread's signal stack, which the sanitizer would then fail to unmap.
ASAN_SETTINGS := ASAN_OPTIONS=use_sigaltstack=0
ASAN_BUILD = --profile asan --target $(ASAN_TARGET) -p dragnet -p dragnet-hs
# Those that reach the most unsafe code in the least time.
ASAN_RUST_TESTS := forged:: scanning:: batches:: threads:: suite::corpus::literals::
ASAN_PROGRAMS := $(addprefix build/asan/,$(C_TESTS) $(if $(HAS_HS_HEADERS),$(HS_TESTS)))

vpath %.c tests/asan

.PHONY: test-asan asan-libraries

asan-libraries:
	$(ASAN_CARGO) build $(ASAN_BUILD) --lib --test integration
	@ln -sf libdragnet.so $(ASAN_LIB)/libdragnet.so.1

build/asan/%: %.c asan-libraries
	@mkdir -p $(@D)
	@$(COMPILE_C) -O0 $(SANITIZE) $< -o $@ -L$(ASAN_LIB) -Wl,-rpath,$(ASAN_LIB) \
	    -l$(if $(filter $*,$(HS_TESTS)),dragnet_hs,dragnet)

# `test-hs` leaves the files of the real Hyperscan that two of the clients read.
test-asan: build/asan/canary $(ASAN_PROGRAMS) test-hs
	@$< 2>&1 | grep -q heap-use-after-free || { echo "the library is not instrumented" >&2; exit 1; }
	@set -e; for program in $(ASAN_PROGRAMS); do printf 'instrumented: '; $$program dragnet; done
	$(ASAN_SETTINGS) $(ASAN_CARGO) test $(ASAN_BUILD) --test integration -- --quiet $(ASAN_RUST_TESTS)

# `make test-crate`: the crate as others get it, without its features and as a package.
# `make test-compatible`: what was written against the release below still builds and runs.

RELEASED := 0.1.1
RELEASED_COMMIT := caccab4
# Nothing here scans much, so it is built as quickly as can be.
UNOPTIMIZED := CARGO_PROFILE_DEV_OPT_LEVEL=0 CARGO_PROFILE_DEV_DEBUG=false
BARE := -p dragnet --no-default-features

.PHONY: test-crate test-compatible

# A build script that compiles C would fail with this compiler.
test-crate:
	CC=false $(UNOPTIMIZED) $(CARGO) clippy $(BARE) -- -D warnings
	CC=false $(UNOPTIMIZED) $(CARGO) test $(BARE) --test bare
	$(UNOPTIMIZED) $(CARGO) package -p dragnet --allow-dirty

test-compatible: libraries
	@CARGO="$(CARGO)" CC="$(CC)" CXX="$(CXX)" \
	    tests/release/compatible.sh $(RELEASED) $(RELEASED_COMMIT) "$(LIB)"

# `make test-install`: uses Dragnet as those who install it do, and tests the C++ wrapper.

.PHONY: test-install test-wrapper test-package test-cargo-install
test-install: test-wrapper test-package test-cargo-install

build/sanitized/wrapper: tests/c/wrapper.cpp all
	@mkdir -p $(@D)
	@$(CXX) -std=c++17 $(STRICT) -Wshadow -g $(SANITIZE) -Iinclude $(LDFLAGS) $< -o $@ $(FIND_LIB) -ldragnet

test-wrapper: build/sanitized/wrapper
	@$<

test-package: all
	@tests/install/package.sh

test-cargo-install:
	@CARGO="$(CARGO)" tests/install/cargo-install.sh "$(dir $(LIB))"

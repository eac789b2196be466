# make test-files       compares every shared capture with tshark, and saved rule files with clean ones
# make test-files-long  prints the peak memory as a capture grows to 4 GB, and compares the hits of
#                       the patterns that Hyperscan refuses with PCRE2's; about two minutes

.PHONY: test-files test-files-long

# Naming a package or a target would change how dependencies are built, and build all again.
test-files:
	$(CARGO) test --quiet --workspace -- --include-ignored tshark:: saving::

test-files-long:
	$(CARGO) test --quiet --workspace -- --ignored --nocapture memory:: shared_data::

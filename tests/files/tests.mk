# make test-files    compares every shared capture with tshark, and saved rule files with clean ones
# make bench-memory  the command's peak memory as a capture grows to 4 GB; about two minutes

.PHONY: test-files bench-memory

# Naming one package would change the features of its dependencies, and compile them again.
test-files:
	$(CARGO) test --workspace --test command -- --include-ignored tshark:: saving::

bench-memory:
	$(CARGO) test --workspace --test command -- --ignored --nocapture memory::

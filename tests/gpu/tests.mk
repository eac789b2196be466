# `make test-gpu`: Oclgrind checks every kernel for races and bad accesses, NVRTC compiles it as
# CUDA, and ptxas assembles it. `make test-rust` has the tests of the engines' matches.
# `make kernel-counts` measures the tables of docs/gpu-engines.md, and rewrites them.

# Naming the workspace keeps the features of dependencies, and so the binary, those of test-rust.
GPU_TESTS = $(CARGO) test --quiet --workspace --test integration -- --ignored

.PHONY: test-gpu test-oclgrind test-ptxas kernel-counts
test-gpu: test-oclgrind test-ptxas

test-oclgrind:
	@tools/setup test
	@tests/gpu/oclgrind.sh $(GPU_TESTS)

test-ptxas:
	@tools/setup test
	@cuda=$$(tools/setup cuda-folder); PATH=$$cuda/bin:$$PATH \
	LD_LIBRARY_PATH=$$cuda/lib$${LD_LIBRARY_PATH:+:$$LD_LIBRARY_PATH} \
	$(GPU_TESTS) --nocapture suite::gpu::assembled::

kernel-counts: all
	$(LIB)/kernels --input $(DRAGNET_DATA)/traffic/small.pcap --page docs/gpu-engines.md \
		$(patsubst %,$(DRAGNET_DATA)/patterns/%.txt,snort24 snort34 bro217 dotstar09)

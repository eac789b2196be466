# `make test-gpu`: Oclgrind checks every kernel for races and bad accesses, NVRTC compiles it as
# CUDA, and ptxas assembles it. `make test-rust` has the tests of the engines' matches.

# Naming a package or a target would change how dependencies are built, and build all again.
GPU_TESTS = $(CARGO) test --quiet --workspace -- --ignored

.PHONY: test-gpu test-oclgrind test-ptxas
test-gpu: test-oclgrind test-ptxas

test-oclgrind:
	@tools/setup test
	@tests/gpu/oclgrind.sh $(GPU_TESTS)

test-ptxas:
	@tools/setup test
	@cuda=$$(tools/setup cuda-folder); PATH=$$cuda/bin:$$PATH \
	LD_LIBRARY_PATH=$$cuda/lib$${LD_LIBRARY_PATH:+:$$LD_LIBRARY_PATH} \
	$(GPU_TESTS) --nocapture suite::gpu::assembled::

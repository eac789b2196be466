# `make test-cuda`: the CUDA back end, with the real NVRTC and a stand-in for the driver. No GPU runs.

CUDA_BUILD := build/cuda
STAND_IN := tests/cuda/stand_in
STAND_IN_HEADERS := $(wildcard $(STAND_IN)/*.hpp)
STAND_IN_OBJECTS := $(patsubst %,$(CUDA_BUILD)/%.o,block calls kernels memory streams)
COMPILE_STAND_IN = $(CXX) -std=c++17 $(STRICT) -fPIC -pthread $(LDFLAGS) \
    -DKERNEL_FOLDER='"$(abspath $(CUDA_BUILD))/kernels"' -DCOMPILER='"$(CXX)"' \
    -DON_CPU_HEADER='"$(abspath $(STAND_IN))/on_cpu.hpp"'

.PHONY: test-cuda

$(CUDA_BUILD)/%.o: $(STAND_IN)/%.cpp $(STAND_IN_HEADERS)
	@mkdir -p $(@D)
	@$(COMPILE_STAND_IN) -c $< -o $@

# Kernels that were compiled with an older on_cpu.hpp go with it.
$(CUDA_BUILD)/driver/libcuda.so: $(STAND_IN_OBJECTS)
	@rm -rf $(CUDA_BUILD)/kernels && mkdir -p $(@D) $(CUDA_BUILD)/kernels
	@$(COMPILE_STAND_IN) -shared $^ -o $@ -ldl

# What it does not define is found in the library that it needs.
$(CUDA_BUILD)/nvrtc/libnvrtc.so: $(STAND_IN)/nvrtc.cpp $(STAND_IN_HEADERS)
	@mkdir -p $(@D)
	@real=$$(tools/setup cuda-folder)/lib && $(COMPILE_STAND_IN) -shared $< -o $@ -ldl \
	    -Wl,--no-as-needed,-rpath,$$real $$real/libnvrtc.so.12

$(CUDA_BUILD)/client: tests/cuda/client.cpp $(CUDA_BUILD)/driver/libcuda.so libraries
	@$(COMPILE_STAND_IN) -Iinclude $< -o $@ $(FIND_LIB) -ldragnet -L$(CUDA_BUILD)/driver -lcuda

test-cuda: all $(CUDA_BUILD)/client $(CUDA_BUILD)/nvrtc/libnvrtc.so
	@tests/cuda/test.sh $(CUDA_BUILD) $(LIB)/dragnet

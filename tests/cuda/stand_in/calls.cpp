// The frame of every call, with its checks and injected failures; devices and contexts.

#include "state.hpp"

#include <cstdio>
#include <cstring>
#include <mutex>
#include <unistd.h>

struct Context {
    unsigned device;
};

namespace {

constexpr int DEVICES = 2;
Context primary[DEVICES] = {{0}, {1}};
thread_local std::vector<Context *> contexts;

std::recursive_mutex mutex;
pid_t started_by;
CUresult lasting_failure;

struct {
    std::string name;
    unsigned left;
    CUresult result;
    bool has_happened;
} injection;

CUresult about_device(const char *name, int device, const std::function<void()> &body) {
    return call(name, [&] {
        require(device >= 0 && device < DEVICES, "there is no such device");
        return body(), CUDA_SUCCESS;
    });
}

} // namespace

CUresult injected(const std::string &name) {
    counts[name]++;
    if (name != injection.name || !injection.left || --injection.left)
        return CUDA_SUCCESS;
    injection.has_happened = true;
    return injection.result;
}

void fail_for_good(CUresult result) { lasting_failure = result; }

CUresult call(const char *name, const std::function<CUresult()> &body) {
    const std::lock_guard lock(mutex);
    try {
        require(started_by || !std::strcmp(name, "cuInit"), "cuInit has not been called");
        require(!started_by || started_by == getpid(), "the driver is used after a fork");
        const CUresult failure = injected(name);
        return failure ? failure : body();
    } catch (const Violation &violation) {
        std::fprintf(stderr, "stand-in: %s: %s\n", name, violation.what());
        counts["violations"]++;
        return CUDA_ERROR_INVALID_VALUE;
    }
}

CUresult call_in_context(const char *name, const std::function<void()> &body) {
    return call(name, [&] {
        require(!contexts.empty(), "no context is current");
        counts["device"] = contexts.back()->device;
        if (!lasting_failure)
            body();
        return lasting_failure;
    });
}

extern "C" {

void stand_in_inject(const char *name, unsigned nth, CUresult result) {
    const std::lock_guard lock(mutex);
    injection = {name, nth, result, false};
}

bool stand_in_has_injected() {
    const std::lock_guard lock(mutex);
    injection.left = 0;
    return injection.has_happened;
}

unsigned stand_in_count(const char *name) {
    const std::lock_guard lock(mutex);
    return std::strcmp(name, "contexts") ? counts[name] : contexts.size();
}

CUresult cuGetErrorName(CUresult result, const char **name) {
    switch (result) {
#define NAME(error)                                                                                \
    case error:                                                                                    \
        return *name = #error, CUDA_SUCCESS
        NAME(CUDA_SUCCESS);
        NAME(CUDA_ERROR_INVALID_VALUE);
        NAME(CUDA_ERROR_OUT_OF_MEMORY);
        NAME(CUDA_ERROR_NO_DEVICE);
        NAME(CUDA_ERROR_NOT_READY);
        NAME(CUDA_ERROR_LAUNCH_OUT_OF_RESOURCES);
        NAME(CUDA_ERROR_LAUNCH_FAILED);
    }
    return CUDA_ERROR_INVALID_VALUE;
}

CUresult cuInit(unsigned flags) {
    return call(__func__, [&] {
        require(flags == 0, "the flags must be 0");
        return started_by = getpid(), CUDA_SUCCESS;
    });
}

CUresult cuDeviceGetCount(int *count) {
    return call(__func__, [&] { return *count = DEVICES, CUDA_SUCCESS; });
}

CUresult cuDeviceGet(int *device, int index) {
    return about_device(__func__, index, [&] { *device = index; });
}

CUresult cuDeviceGetName(char *name, int room, int device) {
    return about_device(__func__, device,
                        [&] { std::snprintf(name, room, "Stand-in %d, no GPU", device); });
}

CUresult cuDeviceTotalMem_v2(size_t *bytes, int device) {
    return about_device(__func__, device, [&] { *bytes = size_t{1} << 30; });
}

CUresult cuDeviceGetAttribute(int *value, int attribute, int device) {
    enum { THREADS = 1, SHARED_BYTES = 8, MULTIPROCESSORS = 16, MAJOR = 75, MINOR = 76 };
    // The second device is newer than any NVRTC.
    const std::map<int, int> values = {{THREADS, MOST_THREADS},
                                       {SHARED_BYTES, MOST_SHARED_BYTES},
                                       {MULTIPROCESSORS, 4},
                                       {MAJOR, device ? 99 : 8},
                                       {MINOR, 6}};
    return about_device(__func__, device, [&] {
        require(values.count(attribute), "the stand-in lacks this attribute");
        *value = values.at(attribute);
    });
}

CUresult cuDevicePrimaryCtxRetain(Context **context, int device) {
    return about_device(__func__, device, [&] { *context = &primary[device]; });
}

CUresult cuCtxPushCurrent_v2(Context *context) {
    return call(__func__, [&] {
        require(context == &primary[0] || context == &primary[1], "this is no context");
        return contexts.push_back(context), CUDA_SUCCESS;
    });
}

CUresult cuCtxPopCurrent_v2(Context **context) {
    return call(__func__, [&] {
        require(!contexts.empty(), "no context is current");
        *context = contexts.back();
        return contexts.pop_back(), CUDA_SUCCESS;
    });
}
}

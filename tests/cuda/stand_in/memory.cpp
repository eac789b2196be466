// Allocations and copies. An allocation starts as garbage, and ends at a page that cannot be touched.

#include "state.hpp"

#include <cstring>
#include <sys/mman.h>
#include <unistd.h>

namespace {

// Makes a device's address one that the host cannot follow.
constexpr uint64_t DEVICE_BIT = uint64_t{1} << 62;
constexpr size_t ALIGNMENT = 16;
const size_t PAGE = sysconf(_SC_PAGESIZE);

using Allocations = std::map<const char *, Allocation>;
Allocations device_memory, pinned_memory;

size_t round_up(size_t bytes, size_t unit) { return (bytes + unit - 1) / unit * unit; }

char *allocate(Allocations &all, size_t bytes) {
    require(bytes > 0, "an allocation is empty");
    const size_t usable = round_up(bytes, PAGE);
    void *pages = mmap(nullptr, usable + PAGE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    require(pages != MAP_FAILED && !mprotect(pages, usable, PROT_READ | PROT_WRITE), "too large");
    char *first = static_cast<char *>(pages) + usable - round_up(bytes, ALIGNMENT);
    std::memset(first, 0xa5, bytes);
    all[first] = {first, bytes, 0};
    counts["allocations"]++;
    return first;
}

void release(Allocations &all, const char *first) {
    require(all.count(first), "this is no allocation");
    const Allocation &allocation = all.at(first);
    require(!allocation.users, "a command still needs this memory");
    munmap(allocation.first - reinterpret_cast<uintptr_t>(first) % PAGE,
           round_up(allocation.bytes, PAGE) + PAGE);
    all.erase(first);
    counts["allocations"]--;
}

Allocation &holding(Allocations &all, const char *at, size_t bytes, const char *rule) {
    auto after = all.upper_bound(at);
    require(after != all.begin(), rule);
    Allocation &found = (--after)->second;
    const size_t offset = at - found.first;
    require(offset < found.bytes && bytes <= found.bytes - offset, rule);
    return found;
}

} // namespace

char *backing(CUdeviceptr at) { return reinterpret_cast<char *>(at ^ DEVICE_BIT); }

Allocation &on_device(CUdeviceptr at, size_t bytes) {
    return holding(device_memory, backing(at), bytes, "the bytes are in no allocation of the device");
}

Allocation &pinned(const void *at, size_t bytes) {
    return holding(pinned_memory, static_cast<const char *>(at), bytes, "the bytes are not pinned");
}

extern "C" {

CUresult cuMemAlloc_v2(CUdeviceptr *at, size_t bytes) {
    return call_in_context(__func__, [&] {
        *at = reinterpret_cast<uintptr_t>(allocate(device_memory, bytes)) ^ DEVICE_BIT;
    });
}

CUresult cuMemFree_v2(CUdeviceptr at) {
    return call_in_context(__func__, [&] { release(device_memory, backing(at)); });
}

CUresult cuMemHostAlloc(void **at, size_t bytes, unsigned) {
    return call_in_context(__func__, [&] { *at = allocate(pinned_memory, bytes); });
}

CUresult cuMemFreeHost(void *at) {
    return call_in_context(__func__, [&] { release(pinned_memory, static_cast<char *>(at)); });
}

// From pageable memory, this returns once it has a copy of its own, and ends on the default stream.
CUresult cuMemcpyHtoD_v2(CUdeviceptr to, const void *from, size_t bytes) {
    return call_in_context(__func__, [&] {
        const std::string staged(static_cast<const char *>(from), bytes);
        enqueue(nullptr, {&on_device(to, bytes)}, [=] { staged.copy(backing(to), bytes); });
    });
}

CUresult cuMemcpyHtoDAsync_v2(CUdeviceptr to, const void *from, size_t bytes, Stream *stream) {
    return call_in_context(__func__, [&] {
        std::vector<Allocation *> used = {&on_device(to, bytes), &pinned(from, bytes)};
        const std::string promised(static_cast<const char *>(from), bytes);
        enqueue(stream, used, [=] {
            require(!std::memcmp(promised.data(), from, bytes), "the source changed during a copy");
            std::memcpy(backing(to), from, bytes);
        });
    });
}

CUresult cuMemcpyDtoHAsync_v2(void *to, CUdeviceptr from, size_t bytes, Stream *stream) {
    return call_in_context(__func__, [&] {
        enqueue(stream, {&on_device(from, bytes), &pinned(to, bytes)},
                [=] { std::memcpy(to, backing(from), bytes); });
    });
}

CUresult cuMemsetD8Async(CUdeviceptr to, unsigned char value, size_t bytes, Stream *stream) {
    return call_in_context(__func__, [&] {
        enqueue(stream, {&on_device(to, bytes)}, [=] { std::memset(backing(to), value, bytes); });
    });
}
}

// A libnvrtc.so in front of the real one, which does all the work. It only notes what was compiled.

#include "sources.hpp"

#include <dlfcn.h>
#include <fstream>
#include <map>
#include <mutex>

namespace {

std::mutex mutex;
std::map<void *, std::string> sources;

template <class Function> Function *real(Function *, const char *name) {
    return reinterpret_cast<Function *>(dlsym(dlopen("libnvrtc.so.12", RTLD_NOW), name));
}

} // namespace

extern "C" int nvrtcCreateProgram(void **program, const char *source, const char *name, int count,
                                  const char *const *headers, const char *const *header_names) {
    const int result =
        real(nvrtcCreateProgram, __func__)(program, source, name, count, headers, header_names);
    const std::lock_guard lock(mutex);
    if (result == 0)
        sources[*program] = source;
    return result;
}

extern "C" int nvrtcGetPTX(void *program, char *ptx) {
    const int result = real(nvrtcGetPTX, __func__)(program, ptx);
    const std::lock_guard lock(mutex);
    if (result == 0)
        std::ofstream(path_for(ptx) + ".cu") << sources.at(program);
    return result;
}

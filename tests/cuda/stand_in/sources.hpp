// The driver is given only PTX. nvrtc.cpp leaves the source of each PTX where it can be found.

#pragma once

#include <string>

// Without an extension.
inline std::string path_for(const std::string &ptx) {
    return KERNEL_FOLDER "/" + std::to_string(std::hash<std::string>()(ptx));
}

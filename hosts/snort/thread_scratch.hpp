// One scratch for each thread that searches, which grows to the largest database that it meets.
//
// It belongs to the thread, not to a configuration, and a scratch refers to no database. So a
// reload has nothing to hand over, and a packet that still uses the old rules is as safe as one
// that uses the new. Each thread allocates a few times after a load, and then no more.

#pragma once

#include <dragnet.hpp>
#include <optional>

namespace dragnet_snort {

inline thread_local std::optional<dragnet::scratch> thread_scratch;

template <class OnMatch>
void scan_on_this_thread(const dragnet::database &database, std::string_view buffer,
                         OnMatch &&on_match) {
    std::optional<dragnet::scratch> &scratch = thread_scratch;
    if (!scratch)
        scratch.emplace(database);
    // A scan checks the scratch before it reports anything. Growing first would check it twice.
    try {
        database.scan(*scratch, buffer, on_match);
    } catch (const dragnet::error &error) {
        if (error.status() != DRAGNET_ERROR_WRONG_SCRATCH)
            throw;
        scratch->grow(database);
        database.scan(*scratch, buffer, on_match);
    }
}

} // namespace dragnet_snort

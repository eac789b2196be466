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

// Calls `scan(scratch)`, which must do nothing with a scratch that is too small.
template <class Scan> auto with_thread_scratch(const dragnet::database &database, Scan &&scan) {
    std::optional<dragnet::scratch> &scratch = thread_scratch;
    if (!scratch)
        scratch.emplace(database);
    // A scan checks the scratch before it reports anything. Growing first would check it twice.
    try {
        return scan(*scratch);
    } catch (const dragnet::error &error) {
        if (error.status() != DRAGNET_ERROR_WRONG_SCRATCH)
            throw;
        scratch->grow(database);
        return scan(*scratch);
    }
}

template <class OnMatch>
void scan_on_this_thread(const dragnet::database &database, std::string_view buffer,
                         OnMatch &&on_match) {
    with_thread_scratch(database, [&](dragnet::scratch &scratch) {
        return database.scan(scratch, buffer, on_match);
    });
}

} // namespace dragnet_snort

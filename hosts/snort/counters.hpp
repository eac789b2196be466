// The figures that Snort prints for the plugin: after it has loaded the rules, and on exit.

#pragma once

#include <atomic>
#include <framework/counts.h>
#include <profiler/profiler_defs.h>

namespace dragnet_snort {

// Of the configuration that is being loaded, which several threads compile.
struct CompileTotals {
    std::atomic<uint64_t> groups, patterns, bytes;
};

// Of one thread. Snort reads them as an array, in the order of their names.
struct SearchCounters {
    PegCount searches, bytes, matches, failures;
};

inline const PegInfo SEARCH_COUNTER_NAMES[] = {
    {CountType::SUM, "searches", "buffers scanned"},
    {CountType::SUM, "bytes", "bytes in those buffers"},
    {CountType::SUM, "matches", "fast pattern hits passed to detection"},
    {CountType::SUM, "failures", "scans that ended in an error, and may have missed hits"},
    {CountType::END, nullptr, nullptr},
};

inline CompileTotals compile_totals;
inline thread_local SearchCounters search_counters;
inline thread_local snort::ProfileStats search_profile;

} // namespace dragnet_snort

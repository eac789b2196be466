// Refuses the one choice of engines that would crash Snort.

#pragma once

#include <framework/mpse_batch.h>
#include <log/messages.h>
#include <main/snort_config.h>

namespace dragnet_snort {

// For a configuration whose `search_method` is asynchronous. Snort then starts no offload threads,
// and polls the offload engine instead, without checking that it has a function for that.
inline void check_offload_engine(const snort::SnortConfig *config) {
    // Snort's installed headers do not tell which engine that is, but a group can make one.
    snort::MpseGroup probe;
    if (config->offload_threads == 0 || !probe.create_offload_mpse(config))
        return;
    const snort::MpseApi *offload = probe.get_offload_mpse()->get_api();
    if (!(offload->flags & MPSE_ASYNC) || !offload->poll)
        snort::ParseError("dragnet: with DRAGNET_DEVICE set, Snort cannot offload from dragnet to %s; "
                          "remove search_engine.offload_search_method, or set it to dragnet",
                          offload->base.name);
}

} // namespace dragnet_snort

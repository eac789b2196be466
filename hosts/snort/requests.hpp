// The searches of the packets that wait for a device.
//
// A packet asks for several buffers, each in several rule groups. Each group has a batch, so the
// packets that come while the device is busy go to it together. Packets are finished in the order in
// which they came, and so the first packet's jobs are the first of their batches.

#pragma once

#include "search_engine.hpp"

#include <deque>
#include <framework/mpse_batch.h>
#include <unordered_map>

namespace dragnet_snort {

class Requests {
  public:
    // Begins a packet's searches.
    void add(snort::MpseBatch &searches, snort::Mpse::MpseType type);
    // The first packet, once Snort has all its hits; null while it waits for the device.
    snort::MpseBatch *poll() { return finish_first(false); }
    snort::MpseBatch *wait() { return finish_first(true); }

  private:
    // One buffer in one group.
    struct Search {
        const SearchEngine *engine;
        std::string_view buffer;
        snort::MpseBatchItem *item;
        bool is_submitted = false;
    };

    struct Request {
        snort::MpseBatch *packet;
        std::vector<Search> searches;
        size_t done;
    };

    snort::MpseBatch *finish_first(bool may_wait);
    void submit(Search &search);
    bool finish(const Search &search, const snort::MpseBatch &packet, bool may_wait);
    void give_up_batch(const SearchEngine *engine);

    std::deque<Request> requests_;
    // A batch goes with its last job, so none outlives a reload.
    std::unordered_map<const SearchEngine *, dragnet::batch> batches_;
};

inline thread_local Requests offloaded_requests;

} // namespace dragnet_snort

#include "requests.hpp"

#include "counters.hpp"
#include "thread_scratch.hpp"

#include <thread>

namespace dragnet_snort {
namespace {

// Past so many hits of a packet, Snort evaluates rules right in the callback if it is on a packet
// thread. It would do that in the context of whichever packet is current.
constexpr size_t HITS_THAT_SNORT_QUEUES = 128;

} // namespace

void Requests::add(snort::MpseBatch &packet, snort::Mpse::MpseType type) {
    const bool is_offloaded = type == snort::Mpse::MPSE_TYPE_OFFLOAD;
    Request &request = requests_.emplace_back(Request{&packet, is_offloaded, {}, 0});
    for (auto &[key, item] : packet.items) {
        if (std::exchange(item.done, true))
            continue;
        item.error = false;
        item.matches = 0;
        const std::string_view buffer(reinterpret_cast<const char *>(key.buf), key.len);
        for (const snort::MpseGroup *group : item.so) {
            snort::Mpse *any = is_offloaded ? group->get_offload_mpse() : group->get_normal_mpse();
            const auto *engine = static_cast<const SearchEngine *>(any);
            if (engine->database())
                request.searches.push_back({engine, buffer, &item});
        }
    }
    for (Search &search : request.searches)
        submit(search);
}

void Requests::submit(Search &search) try {
    const SearchEngine *engine = search.engine;
    dragnet::batch &batch = batches_.try_emplace(engine, *engine->database()).first->second;
    batch.scan(search.buffer);
    batch.start();
    search.is_submitted = true;
} catch (const dragnet::error &) {
    // It is scanned without a batch when its turn comes.
}

bool Requests::collect(Search &search, bool may_wait) {
    const dragnet::database &database = *search.engine->database();
    const auto keep = [&](const dragnet::match &match, void * = nullptr) {
        search.hits.push_back({match.id, static_cast<int>(match.end)});
    };
    if (!search.is_submitted) {
        scan_on_this_thread(database, search.buffer, keep);
        return true;
    }
    dragnet::batch &batch = batches_.at(search.engine);
    const auto done = with_thread_scratch(database, [&](dragnet::scratch &scratch) {
        return may_wait ? batch.wait(scratch, keep) : batch.poll(scratch, keep);
    });
    if (!done)
        return false;
    if (done->status < 0)
        count_failure(dragnet_status_text(done->status));
    search_counters.batched++;
    search_counters.rescued += !done->device_failure.empty();
    if (batch.empty())
        batches_.erase(search.engine);
    return true;
}

// After an error, a batch's first job is no longer known.
void Requests::give_up_batch(const SearchEngine *engine) {
    batches_.erase(engine);
    for (Request &request : requests_)
        for (Search &search : request.searches)
            search.is_submitted &= search.engine != engine;
}

void Requests::pass_on(const Request &request) {
    for (const Search &search : request.searches) {
        for (const auto [id, end] : search.hits) {
            search.item->matches++;
            if (search.engine->pass_on(id, end, request.packet->mf, request.packet->context))
                break;
        }
    }
}

snort::MpseBatch *Requests::finish_first(bool may_wait) {
    if (requests_.empty())
        return nullptr;
    Request &first = requests_.front();
    for (; first.done < first.searches.size(); first.done++) {
        Search &search = first.searches[first.done];
        try {
            if (!collect(search, may_wait))
                return nullptr;
        } catch (const std::exception &error) {
            count_failure(error.what());
            give_up_batch(search.engine);
        }
    }

    const Request request = std::move(first);
    requests_.pop_front();
    size_t hits = 0;
    for (const Search &search : request.searches) {
        hits += search.hits.size();
        search_counters.searches++;
        search_counters.bytes += search.buffer.size();
    }
    search_counters.matches += hits;
    if (!request.is_offloaded || hits <= HITS_THAT_SNORT_QUEUES) {
        pass_on(request);
        return request.packet;
    }
    // On any other thread Snort only queues them, as for its own offload threads.
    try {
        std::thread([&] { pass_on(request); }).join();
    } catch (const std::system_error &error) {
        count_failure(error.what());
    }
    return request.packet;
}

} // namespace dragnet_snort

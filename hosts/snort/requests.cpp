#include "requests.hpp"

#include "counters.hpp"
#include "thread_scratch.hpp"

namespace dragnet_snort {

void Requests::add(snort::MpseBatch &packet, snort::Mpse::MpseType type) {
    const bool is_offloaded = type == snort::Mpse::MPSE_TYPE_OFFLOAD;
    Request &request = requests_.emplace_back(Request{&packet, {}, 0});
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

bool Requests::finish(const Search &search, const snort::MpseBatch &packet, bool may_wait) {
    const dragnet::database &database = *search.engine->database();
    const auto pass_on = [&](const dragnet::match &match, void * = nullptr) {
        search.item->matches++;
        search_counters.matches++;
        const int end = static_cast<int>(match.end);
        const bool has_enough = search.engine->pass_on(match.id, end, packet.mf, packet.context);
        return has_enough ? dragnet::next::stop : dragnet::next::go_on;
    };
    if (!search.is_submitted) {
        scan_on_this_thread(database, search.buffer, pass_on);
        return true;
    }
    dragnet::batch &batch = batches_.at(search.engine);
    const auto done = with_thread_scratch(database, [&](dragnet::scratch &scratch) {
        return may_wait ? batch.wait(scratch, pass_on) : batch.poll(scratch, pass_on);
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

snort::MpseBatch *Requests::finish_first(bool may_wait) {
    if (requests_.empty())
        return nullptr;
    Request &first = requests_.front();
    for (; first.done < first.searches.size(); first.done++) {
        Search &search = first.searches[first.done];
        try {
            if (!finish(search, *first.packet, may_wait))
                return nullptr;
        } catch (const std::exception &error) {
            count_failure(error.what());
            give_up_batch(search.engine);
        }
        search_counters.searches++;
        search_counters.bytes += search.buffer.size();
    }
    snort::MpseBatch *packet = first.packet;
    requests_.pop_front();
    return packet;
}

} // namespace dragnet_snort

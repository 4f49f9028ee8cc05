// A parallel loop whose items may go to other processes: see `Batch`.

#pragma once

#include "runtime/options.hpp"
#include "runtime/support/archive.hpp"
#include "runtime/support/parallel.hpp"

namespace dcmc::runtime {

/// Runs `work(item, place, thread)` for each item, on the options' executor or else on so many threads. All that the
/// work gives must be in its item. `on_delivery(item)` sees each one that was done elsewhere.
template <typename Item, typename Work, typename Observer>
void run_batch(const Options& options, std::string_view kind, std::vector<Item>& items, int threads, const Work& work,
               const Observer& on_delivery) {
    std::vector<bool> is_delivered(items.size());
    if (options.executor && items.size() > 1) {
        Batch batch{.kind = std::string(kind)};
        std::ranges::transform(items, std::back_inserter(batch.inputs), Archive::write<Item>);
        batch.work = [&](std::size_t place, std::string_view input) {
            Item item;
            Archive::read(input, item);
            work(item, static_cast<std::ptrdiff_t>(place), 0);
            return Archive::write(item);
        };
        batch.deliver = [&](std::size_t place, std::string_view result) {
            Archive::read(result, items.at(place));
            is_delivered[place] = true;
            on_delivery(items[place]);
        };
        options.executor(batch);
    }
    parallel_for(std::ssize(items), threads, [&](std::ptrdiff_t place, int thread) {
        if (!is_delivered[place]) {
            work(items[place], place, thread);
        }
    });
}

template <typename Item, typename Work>
void run_batch(const Options& options, std::string_view kind, std::vector<Item>& items, int threads, const Work& work) {
    run_batch(options, kind, items, threads, work, [](const Item&) {});
}

} // namespace dcmc::runtime

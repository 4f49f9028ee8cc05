#include "compiler/data/encode/distinct_cells.hpp"

#include <utility>

namespace dcmc::data {
namespace {

/// Among so many slots, the labels of a few classes seldom collide.
constexpr std::size_t first_number_slots = 256;

} // namespace

DistinctCells::DistinctCells(const TableColumn& column, bool by_word)
    : column_(column), codes_(by_word && !column.codes.empty() ? column.codes.data() : nullptr),
      word_slots_(column.words.size(), unseen), number_slots_(first_number_slots) {}

std::int32_t& DistinctCells::add(std::uint64_t bits) {
    if (2 * ++numbers_ > number_slots_.size()) {
        const std::vector<NumberSlot> old =
            std::exchange(number_slots_, std::vector<NumberSlot>(2 * number_slots_.size()));
        for (const NumberSlot& slot : old) {
            if (slot.is_taken) {
                number_slots_[place_of(slot.bits)] = slot;
            }
        }
    }
    NumberSlot& slot = number_slots_[place_of(bits)];
    slot = {bits, unseen, true};
    return slot.note;
}

} // namespace dcmc::data
